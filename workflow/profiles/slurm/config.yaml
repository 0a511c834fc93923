# Only the bootstrap goes to the cluster; its rule asks for time and memory by the study's size, and more at each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

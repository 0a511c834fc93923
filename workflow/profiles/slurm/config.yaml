# Each rule that reads, computes or draws goes to the cluster. It asks for time and memory by the study's size,
# and for more at each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

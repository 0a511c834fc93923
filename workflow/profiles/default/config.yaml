# The default scheduler solves an integer program at each step, which takes longer than our jobs do.
scheduler: greedy
keep-going: true
# A rule only hands its job to a worker, which needs no second Snakemake.
force-use-threads: true

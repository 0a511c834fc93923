# The default scheduler solves an integer program at each step, which takes longer than our jobs do.
scheduler: greedy
keep-going: true

seed: 1234
studies:
  gonads:
    type: binomial
    title: Simulated gonads
    data: gonads.csv
    by:
    - organ
    cluster: study
    animal: animal
    findings: finding
    nboot: 1000
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05

seed: 1234
studies:
  cysts:
    type: binomial
    title: Simulated
    data: d.csv
    by:
    - organ
    cluster: study
    animal: animal
    control:
      group:
      - Vehicle
      - Untreated
    findings: lesion
    nboot: 400
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05

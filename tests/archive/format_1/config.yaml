seed: 1234
studies:
  mortality:
    type: binomial
    data: data/simulated_mortality.csv
    title: Deaths in control groups (simulated data)
    events: dead
    total: animals
    future:
      where:
        study:
        - S13
    cluster: study
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05
    nboot: 10000
  revertants:
    type: count
    data: data/simulated_revertants.csv
    title: Revertant colonies on three plates (simulated data)
    count: colonies
    exposure: plates
    future:
      exposure:
      - 3.0
    model: quasi_poisson
    calibration: equal_tails
    alternative: both
    alpha: 0.05
    nboot: 10000
  body_weight:
    type: continuous
    data: data/simulated_weights.csv
    title: Mean body weight of ten animals (simulated data)
    formula: weight ~ (1|study)
    future:
      mean_of: 10
    by:
    - sex
    unit: unit
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
    nboot: 10000

seed: 7
studies:
  simulated_weights:
    type: continuous
    formula: weight ~ (1|study)
    future:
      where:
        study:
        - S8
    data: data/simulated_weights
    by:
    - sex
    cluster: study
    animal: animal
    group: dose
    control:
      dose:
      - '0'
    date: start
    nboot: 2000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  simulated_deaths:
    type: binomial
    events: dead
    total: animals
    data: data/simulated_deaths.csv
    nboot: 2000
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05

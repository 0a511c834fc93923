seed: 7
studies:
  blank_row:
    type: binomial
    data: data/blank_row.csv
    events: dead
    total: animals
    future:
      data: data/now.csv
    nboot: 2000
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  blank_animal:
    type: continuous
    data: data/blank_animal.csv
    formula: weight ~ (1|study)
    future:
      where:
        study:
        - S8
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  covariate:
    type: continuous
    data: data/covariate.csv
    formula: weight ~ age + (1|study)
    future:
      mean_of: true
      where:
        study:
        - S8
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  one_level:
    type: continuous
    data: data/one_level.csv
    formula: weight ~ strain + (1|study)
    nboot: 2000
    by:
    - sex
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  units:
    type: continuous
    data: data/units.csv
    formula: weight ~ (1|study)
    nboot: 2000
    by:
    - sex
    unit: unit
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  tolerance:
    type: binomial
    data: data/tolerance.csv
    events: dead
    total: animals
    nboot: 2000
    tolerance: 0.05
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  few:
    type: binomial
    data: data/few.csv
    events: dead
    total: animals
    alternative: upper
    nboot: 2000
    by:
    - case
    model: quasi_binomial
    calibration: equal_tails
    alpha: 0.05

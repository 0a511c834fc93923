seed: 1234
studies:
  large:
    type: continuous
    formula: g ~ (1|study)
    future:
      mean_of: 40
    data: w.csv
    method: auto
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  large_small_sample:
    type: continuous
    formula: g ~ (1|study)
    future:
      mean_of: 40
    data: w.csv
    method: small_sample
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  large_calibrated:
    type: continuous
    formula: g ~ (1|study)
    future:
      mean_of: 40
    data: w.csv
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  double:
    type: continuous
    formula: g ~ (1|study)
    future:
      mean_of: 8
    data: w.csv
    method: auto
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  alike:
    type: continuous
    formula: g ~ (1|study)
    future:
      mean_of: 5
    data: w.csv
    method: small_sample
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  deaths:
    type: binomial
    model: beta_binomial
    events: dead
    total: n
    future:
      size:
      - 200
    data: b.csv
    method: auto
    nboot: 2000
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  between_ages:
    type: continuous
    formula: g ~ weeks + (1|study)
    future:
      data: future.csv
    data: data.csv
    method: empirical
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05

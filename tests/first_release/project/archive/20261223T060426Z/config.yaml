seed: 1234
studies:
  chemistry:
    type: continuous
    data: data/simulated_chemistry.csv
    formula: log(result) ~ (1|study)
    future:
      mean_of: true
      where:
        study:
        - SIM-18
    nboot: 4000
    join:
      data: data/simulated_studies.csv
      key: study
    where:
      route:
      - gavage
    exclude:
    - where:
        study:
        - SIM-09
      reason: Haemolysed samples
    by:
    - test
    - sex
    date: start
    window:
      last: 12
    cluster: study
    unit: unit
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  tumours:
    type: binomial
    data: data/simulated_tumours.csv
    events: value
    total: animals
    future:
      where:
        study:
        - SIM-18
    alternative: upper
    nboot: 4000
    endpoints:
    - Pituitary adenoma
    - Osteosarcoma
    recode:
    - where:
        sex:
        - F
      set:
        sex: female
    by:
    - sex
    cluster: study
    model: quasi_binomial
    calibration: equal_tails
    alpha: 0.05
  crossed:
    type: continuous
    data: data/c2_dat1.csv
    formula: y_ijk ~ (1|a) + (1|b) + (1|a:b)
    future:
      data: data/c2_dat3.csv
    nboot: 4000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  beta_binomial:
    type: binomial
    data: data/qb_dat1.csv
    model: beta_binomial
    events: succ
    non_events: fail
    future:
      data: data/qb_dat2.csv
    calibration: symmetric
    nboot: 4000
    alternative: both
    alpha: 0.05
  asymptotic:
    type: binomial
    data: data/qb_dat1.csv
    events: succ
    non_events: fail
    future:
      size:
      - 40
      - 50
    method: asymptotic
    nboot: 4000
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  negative_binomial:
    type: count
    data: data/qp_dat1.csv
    model: negative_binomial
    count: y
    future:
      m: 3
    nboot: 4000
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  tolerance:
    type: count
    data: data/qp_dat1.csv
    count: y
    tolerance_interval:
      content: 0.9
      confidence: 0.9
    nboot: 4000
    model: quasi_poisson
    calibration: equal_tails
    alternative: both
    alpha: 0.05

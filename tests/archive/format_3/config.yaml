seed: 1234
studies:
  simulated_tumours:
    type: binomial
    events: adenoma
    total: animals
    data: data/simulated_tumours.csv
    where:
      year:
        from: '2013'
        to: '2019'
    cluster: study
    nboot: 2000
    labels:
      adenoma: Pituitary adenoma
    per: 100.0
    model: quasi_binomial
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  simulated_alt:
    type: continuous
    formula: mean ~ (1|study)
    summary:
      n: size
      sd: std
    future:
      mean_of: 8
    data: data/simulated_summaries.csv
    decimal: ','
    nboot: 2000
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05

seed: 20
studies:
  alt:
    type: continuous
    title: ALT, group means
    model: linear_mixed
    formula: log(alt) ~ (1|study)
    future:
      mean_of: true
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_animals.csv
    date_format: DD/MM/YYYY
    join:
      data: data/simulated_studies.csv
      key: study
    where:
      route:
      - gavage
    exclude:
    - where:
        study:
        - S4
        sex:
        - F
      reason: Haemolysed samples
    - where:
        study:
        - S99
      reason: Withdrawn
      optional: true
    by:
    - sex
    cluster: study
    animal: animal
    repeats: {}
    group: group
    dose: dose
    control:
      group:
      - Vehicle
    date: start
    window:
      years: 20.0
      until: '2020-12-31'
    method: auto
    calibration: symmetric
    nboot: 2000
    max_loss: 0.05
    alternative: both
    alpha: 0.05
  summaries:
    type: continuous
    model: linear_mixed
    formula: mean ~ (1|study)
    summary:
      n: size
      sd: std
    future:
      mean_of: true
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_summaries.csv
    decimal: ','
    method: small_sample
    calibration: symmetric
    nboot: 2000
    max_loss: 0.05
    alternative: both
    alpha: 0.05
  micronuclei:
    type: binomial
    model: beta_binomial
    events: micronuclei
    total: cells
    future:
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_animals.csv
    cluster: study
    animal: animal
    group: group
    dose: dose
    control:
      group:
      - Vehicle
    alternative: upper
    calibration: equal_tails
    nboot: 2000
    max_loss: 0.05
    alpha: 0.05
  tumours:
    type: binomial
    model: quasi_binomial
    events: value
    total: animals
    future:
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_tumours.csv
    endpoints:
    - adenoma
    - sarcoma
    cluster: study
    group: dose
    control:
      dose:
      - '0'
    acknowledge:
    - check: few_clusters
      reason: Older studies had another diet
    date: year
    window:
      last: 8
    alternative: upper
    calibration: equal_tails
    nboot: 2000
    max_loss: 0.05
    alpha: 0.05
  ames:
    type: count
    model: quasi_poisson
    count: value
    future:
      where:
        experiment:
        - S10
      simultaneous: false
    data: data/simulated_ames.xlsx
    sheet: '*'
    replicates:
    - plate 1
    - plate 2
    - plate 3
    by:
    - sheet
    cluster: experiment
    group: dose
    control:
      treatment:
      - DMSO
    calibration: equal_tails
    nboot: 2000
    max_loss: 0.05
    alternative: both
    alpha: 0.05

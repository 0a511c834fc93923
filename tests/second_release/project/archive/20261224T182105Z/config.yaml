seed: 20
studies:
  alt:
    type: continuous
    title: ALT, group means
    formula: log(alt) ~ (1|study)
    future:
      mean_of: 4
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
    nboot: 2000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  censored:
    type: continuous
    formula: log(ggt) ~ 1
    data: data/simulated_animals.csv
    where:
      dose:
        from: '0'
        to: '5'
    alternative: upper
    nboot: 1000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alpha: 0.05
  empirical:
    type: continuous
    formula: body ~ sex
    bounds:
    - 0.0
    - null
    data: data/simulated_animals.csv
    recode:
    - where:
        sex:
        - M
      set:
        sex: male
    where:
      group:
      - Vehicle
    alpha: 0.1
    method: empirical
    nboot: 2000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alternative: both
  summaries:
    type: continuous
    formula: mean ~ (1|study)
    summary:
      n: size
      sd: std
    future:
      mean_of: 8
    data: data/simulated_summaries.csv
    decimal: ','
    method: small_sample
    nboot: 2000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  micronuclei:
    type: binomial
    model: beta_binomial
    events: micronuclei
    total: cells
    data: data/simulated_animals.csv
    cluster: study
    animal: animal
    group: group
    dose: dose
    control:
      group:
      - Vehicle
    alternative: upper
    nboot: 2000
    max_loss: 0.05
    calibration: equal_tails
    alpha: 0.05
  tumours:
    type: binomial
    events: value
    total: animals
    future:
      where:
        study:
        - S10
      same_study: true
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
    backtest: true
    alternative: upper
    nboot: 2000
    max_loss: 0.05
    model: quasi_binomial
    calibration: equal_tails
    alpha: 0.05
  ames:
    type: count
    count: value
    future:
      exposure:
      - 3.0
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
    nboot: 2000
    max_loss: 0.05
    model: quasi_poisson
    calibration: equal_tails
    alternative: both
    alpha: 0.05
  send_organs:
    type: continuous
    formula: log(OMSTRESN) ~ (1|STUDYID)
    future:
      mean_of: true
      where:
        STUDYID:
        - SIM-12
    data: data/send
    where:
      OMTESTCD:
      - WEIGHT
      OMSPEC:
      - LIVER
    by:
    - SEX
    cluster: STUDYID
    animal: USUBJID
    group: group
    dose: dose
    control: []
    unit: OMSTRESU
    send: OM
    date: STSTDTC
    nboot: 2000
    max_loss: 0.05
    model: linear_mixed
    calibration: symmetric
    alternative: both
    alpha: 0.05
  send_findings:
    type: binomial
    data: data/send
    where:
      MISPEC:
      - LIVER
    by:
    - MISPEC
    cluster: STUDYID
    animal: USUBJID
    group: group
    dose: dose
    control: []
    send: MI
    findings: MISTRESC
    date: STSTDTC
    alternative: upper
    nboot: 2000
    max_loss: 0.05
    model: quasi_binomial
    calibration: equal_tails
    alpha: 0.05

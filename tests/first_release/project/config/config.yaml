seed: 1234
defaults: {alpha: 0.05, nboot: 4000}
studies:
  chemistry:
    type: continuous
    data: data/simulated_chemistry.csv
    join: {data: data/simulated_studies.csv, key: study}
    where: {route: gavage}
    exclude: [{where: {study: SIM-09}, reason: Haemolysed samples}]
    by: [test, sex]
    date: start
    window: {last: 12}
    cluster: study
    unit: unit
    formula: log(result) ~ (1|study)
    future: {where: {study: SIM-18}, mean_of: true}
  tumours:
    type: binomial
    data: data/simulated_tumours.csv
    endpoints: [Pituitary adenoma, Osteosarcoma]
    recode: [{where: {sex: F}, set: {sex: female}}]
    events: value
    total: animals
    by: [sex]
    cluster: study
    alternative: upper
    future: {where: {study: SIM-18}}
  crossed:
    type: continuous
    data: data/c2_dat1.csv
    formula: y_ijk ~ (1|a) + (1|b) + (1|a:b)
    future: {data: data/c2_dat3.csv}
  beta_binomial:
    type: binomial
    model: beta_binomial
    data: data/qb_dat1.csv
    events: succ
    non_events: fail
    calibration: symmetric
    future: {data: data/qb_dat2.csv}
  asymptotic:
    type: binomial
    method: asymptotic
    data: data/qb_dat1.csv
    events: succ
    non_events: fail
    future: {size: [40, 50]}
  negative_binomial:
    type: count
    model: negative_binomial
    data: data/qp_dat1.csv
    count: y
    future: {m: 3}
  tolerance:
    type: count
    data: data/qp_dat1.csv
    count: y
    tolerance_interval: {content: 0.9, confidence: 0.9}

# All data are simulated.
seed: 20
archive: archive
defaults: {nboot: 2000, max_loss: 0.05}
studies:
  alt:
    title: ALT, group means
    type: continuous
    data: data/simulated_animals.csv
    join: {data: data/simulated_studies.csv, key: study}
    where: {route: gavage}
    exclude:
      - {where: {study: S4, sex: F}, reason: Haemolysed samples}
      - {where: {study: S99}, reason: Withdrawn, optional: true}
    by: [sex]
    date: start
    date_format: DD/MM/YYYY
    window: {years: 20, until: 2020-12-31}
    cluster: study
    animal: animal
    repeats: mean
    group: group
    dose: dose
    control: {group: Vehicle}
    formula: log(alt) ~ (1|study)
    method: auto
    future: {mean_of: 4}
  censored:
    type: continuous
    data: data/simulated_animals.csv
    where: {dose: {from: 0, to: 5}}
    formula: log(ggt) ~ 1
    alternative: upper
    nboot: 1000
  empirical:
    type: continuous
    data: data/simulated_animals.csv
    where: {group: Vehicle}
    recode: [{where: {sex: M}, set: {sex: male}}]
    formula: body ~ sex
    bounds: [0, null]
    method: empirical
    alpha: 0.1
  summaries:
    type: continuous
    data: data/simulated_summaries.csv
    decimal: ","
    formula: mean ~ (1|study)
    summary: {sd: std, n: size}
    method: small_sample
    future: {mean_of: 8}
  micronuclei:
    type: binomial
    model: beta_binomial
    data: data/simulated_animals.csv
    events: micronuclei
    total: cells
    cluster: study
    animal: animal
    group: group
    dose: dose
    control: {group: Vehicle}
    alternative: upper
  tumours:
    type: binomial
    data: data/simulated_tumours.csv
    endpoints: [adenoma, sarcoma]
    events: value
    total: animals
    cluster: study
    date: year
    window: {last: 8}
    group: dose
    control: {dose: 0}
    alternative: upper
    future: {where: {study: S10}, same_study: true}
    backtest: true
    acknowledge: [{check: few_clusters, reason: Older studies had another diet}]
  ames:
    type: count
    data: data/simulated_ames.xlsx
    sheet: "*"
    replicates: [plate 1, plate 2, plate 3]
    count: value
    by: [sheet]
    cluster: experiment
    group: dose
    control: {treatment: DMSO}
    future: {exposure: 3}
  send_organs:
    type: continuous
    data: data/send
    send: OM
    where: {OMTESTCD: WEIGHT, OMSPEC: LIVER}
    by: [SEX]
    formula: log(OMSTRESN) ~ (1|STUDYID)
    future: {where: {STUDYID: SIM-12}, mean_of: true}
  send_findings:
    type: binomial
    data: data/send
    send: MI
    findings: MISTRESC
    where: {MISPEC: LIVER}
    by: [MISPEC]
    alternative: upper

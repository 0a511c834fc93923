# yaml-language-server: $schema=schema.json
# Each entry under `studies` is one data file and one model. README.md in this folder shows how to add yours.
seed: 1234
defaults: {alpha: 0.05, nboot: 10000}
studies:
  # A simulated laboratory, whose current study SIM-18 is judged against its history.
  simulated_chemistry:
    title: Clinical chemistry, group means (simulated data)
    type: continuous
    data: data/laboratory/simulated_chemistry.csv
    join: {data: data/laboratory/simulated_studies.csv, key: study}
    where: {route: gavage}
    exclude:
      - where: {study: SIM-09, test: ALT}
        reason: Haemolysed samples
    by: [test, sex]
    date: start
    window: {last: 12}
    cluster: study
    unit: unit
    formula: log(result) ~ (1|study)
    future: {where: {study: SIM-18}, mean_of: true}

  simulated_tumours:
    title: Tumour incidence (simulated data)
    type: binomial
    data: data/laboratory/simulated_tumours.csv
    join: {data: data/laboratory/simulated_studies.csv, key: study}
    endpoints: [Pituitary adenoma, Hepatocellular adenoma, Osteosarcoma]
    events: value
    total: animals
    by: [sex]
    date: start
    cluster: study
    alternative: upper
    future: {where: {study: SIM-18}}

  # The same laboratory's studies with dose groups. Try `predint assess SIM-18`.
  simulated_micronuclei:
    title: Micronucleated cells (simulated data)
    type: binomial
    data: data/laboratory/simulated_micronuclei.csv
    join: {data: data/laboratory/simulated_studies.csv, key: study}
    events: micronucleated
    total: cells
    by: [sex]
    date: start
    cluster: study
    animal: animal
    group: group
    dose: dose
    control: {group: Vehicle}
    positive: {group: Positive control}
    labels: {dose: Dose (mg/kg), micronucleated: Micronucleated cells}
    alternative: upper

  simulated_immature_cells:
    title: Immature erythrocytes, % (simulated data)
    type: continuous
    data: data/laboratory/simulated_micronuclei.csv
    join: {data: data/laboratory/simulated_studies.csv, key: study}
    formula: immature ~ (1|study)
    by: [sex]
    date: start
    group: group
    dose: dose
    control: {group: Vehicle}
    positive: {group: Positive control}
    labels: {dose: Dose (mg/kg), immature: Immature erythrocytes (%)}
    future: {mean_of: 6}
    backtest: true

  # Twelve simulated SEND studies. The reader finds their controls; the groups of SIM-12 are judged.
  simulated_send_organs:
    title: Organ weights from SEND studies, group means (simulated data)
    type: continuous
    data: data/send/simulated
    send: OM
    where: {OMTESTCD: WEIGHT}
    by: [OMSPEC, SEX]
    formula: log(OMSTRESN) ~ (1|STUDYID)
    future: {where: {STUDYID: SIM-12}, mean_of: true}

  simulated_send_findings:
    title: Microscopic findings from SEND studies (simulated data)
    type: binomial
    data: data/send/simulated
    send: MI
    findings: MISTRESC
    by: [MISPEC]
    alternative: upper
    future: {where: {STUDYID: SIM-12}, same_study: true}

  # A simulated Ames laboratory. Try `predint assess AMES-24`.
  simulated_ames:
    title: Ames test (simulated data)
    type: count
    data: data/examples/ames/simulated_ames.csv
    replicates: [Plate 1, Plate 2, Plate 3]
    count: value
    by: [Strain, S9]
    cluster: Experiment
    date: Date
    group: [Substance, Dose (µg/plate)]
    control: {Treatment: Vehicle control}
    positive: {Treatment: Positive control}
    tests:
      leave_out: [{where: {Lawn: thin}, reason: "Toxic: the background lawn is thin"}]
    labels: {value: Revertants}
    per: plate
    method: auto

  # Simulated two-year cancer studies in rats. Try `predint assess CARC-14`.
  simulated_cancer:
    title: Tumours in two-year rat studies (simulated data)
    type: binomial
    data: data/examples/cancer/simulated_cancer.csv
    endpoints: [Liver adenoma, Pituitary adenoma, Thyroid C-cell carcinoma]
    events: value
    by: [Sex]
    cluster: Study
    date: Start
    animal: Animal
    group: Dose (mg/kg/day)
    control: {Dose (mg/kg/day): 0}
    survival: {day: Day of death}
    alternative: upper
    method: auto

  # Simulated developmental studies in rats, with a row for each fetus. Try `predint assess DEV-12`.
  simulated_fetal_weight:
    title: Fetal weight (simulated data)
    type: continuous
    data: data/examples/developmental/simulated_developmental.csv
    formula: "`Weight (g)` ~ (1|Study/Litter)"
    cluster: Study
    date: Start
    animal: Litter
    group: Dose (mg/kg/day)
    control: {Dose (mg/kg/day): 0}
    future: {mean_of: 20}
    labels: {Weight (g): Fetal weight (g)}
    method: auto

  simulated_malformations:
    title: Malformed fetuses (simulated data)
    type: binomial
    data: data/examples/developmental/simulated_developmental.csv
    events: Malformed
    cluster: Study
    date: Start
    group: Dose (mg/kg/day)
    control: {Dose (mg/kg/day): 0}
    alternative: upper
    method: auto

  # Published data; data/README.md gives the sources.
  rat_litters:
    title: Rat pups that survive lactation, control litters
    type: binomial
    model: beta_binomial
    data: data/binomial/rat_litters.csv
    events: alive_day_21
    total: alive_day_4
    alternative: lower
    future: {size: 12}

  mouse_litters:
    title: Affected mouse foetuses, control litters
    type: binomial
    data: data/binomial/mouse_litters.csv
    events: affected
    total: foetuses
    alternative: upper

  salmonella:
    title: Ames test of quinoline, plates at 100 µg against those at 0 and 10 µg
    type: count
    model: negative_binomial
    data: data/count/salmonella.csv
    count: colonies
    where: {dose: [0, 10]}
    alternative: upper
    future: {where: {dose: 100}}

  penicillin:
    title: Zones of inhibition in a penicillin assay (mm)
    type: continuous
    data: data/continuous/penicillin.csv
    formula: diameter ~ (1|plate) + (1|sample)

  # The examples of Menssen's paper on the R package predint.
  paper_random_effects:
    title: The paper's random-effects example
    type: continuous
    data: data/continuous/c2_dat1.csv
    formula: y_ijk ~ (1|a) + (1|b) + (1|a:b)
    future: {data: data/continuous/c2_dat3.csv}

  paper_quasi_binomial:
    title: The paper's quasi-binomial example
    type: binomial
    data: data/binomial/qb_dat1.csv
    events: succ
    non_events: fail
    calibration: symmetric
    future: {data: data/binomial/qb_dat2.csv}
    audit: true

  paper_beta_binomial:
    title: The paper's beta-binomial example
    type: binomial
    model: beta_binomial
    data: data/binomial/qb_dat1.csv
    events: succ
    non_events: fail
    calibration: symmetric
    future: {data: data/binomial/bb_dat2.csv}

  paper_quasi_poisson:
    title: The paper's quasi-Poisson example
    type: count
    data: data/count/qp_dat1.csv
    count: y
    calibration: symmetric
    future: {data: data/count/qp_dat2.csv}

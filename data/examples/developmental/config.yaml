studies:
  # Simulated developmental studies in rats, with a row for each fetus. Try `predint assess DEV-12`.
  simulated_fetal_weight:
    title: Fetal weight (simulated data)
    type: continuous
    data: data/simulated_developmental.csv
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
    data: data/simulated_developmental.csv
    events: Malformed
    cluster: Study
    date: Start
    group: Dose (mg/kg/day)
    control: {Dose (mg/kg/day): 0}
    alternative: upper
    method: auto

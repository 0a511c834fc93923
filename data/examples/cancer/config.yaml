studies:
  # Simulated two-year cancer studies in rats. Try `predint assess CARC-14`.
  simulated_cancer:
    title: Tumours in two-year rat studies (simulated data)
    type: binomial
    data: data/simulated_cancer.csv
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

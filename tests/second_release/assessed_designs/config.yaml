seed: 20
studies:
  covariate:
    type: continuous
    model: linear_mixed
    formula: liver ~ body + (1|study)
    future:
      mean_of: true
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_animals.csv
    where:
      sex:
      - F
    group: group
    dose: dose
    control:
      group:
      - Vehicle
    calibration: symmetric
    nboot: 2000
    alternative: both
    alpha: 0.05
  litters:
    type: continuous
    model: linear_mixed
    formula: weight ~ (1|study/litter)
    future:
      mean_of: true
      where:
        study:
        - S10
      simultaneous: false
    data: data/simulated_foetuses.csv
    group: dose
    control:
      dose:
      - '0'
    calibration: symmetric
    nboot: 2000
    alternative: both
    alpha: 0.05

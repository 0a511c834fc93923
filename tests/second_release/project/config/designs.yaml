# Designs that the tests of an assessment took no account of. All data are simulated.
seed: 20
archive: archive
defaults: {nboot: 2000}
studies:
  covariate:
    type: continuous
    data: data/simulated_animals.csv
    where: {sex: F}
    formula: liver ~ body + (1|study)
    group: group
    dose: dose
    control: {group: Vehicle}
  litters:
    type: continuous
    data: data/simulated_foetuses.csv
    formula: weight ~ (1|study/litter)
    group: dose
    control: {dose: 0}

# yaml-language-server: $schema=schema.json
# Each entry under `studies` is one data file and one model. These three hold simulated data: replace them with yours.
# `predint check` says what is read, and `predint run` writes results/index.html.
seed: 1234
archive: archive    # the record of all limits, outside results/ so that it outlives that folder
defaults:
  method: auto      # allows for a short history
  max_loss: 0.05    # a study fails if more than 5% of its history vanishes from its files
studies:
  mortality:
    title: Deaths in control groups (simulated data)
    type: binomial                  # events out of a group
    data: data/simulated_mortality.csv
    events: dead
    total: animals
    cluster: study
    future: {where: {study: S13}}   # judge this study against the others

  revertants:
    title: Revertant colonies on three plates (simulated data)
    type: count                     # counts with no upper end
    data: data/simulated_revertants.csv
    count: colonies
    exposure: plates
    future: {exposure: 3}

  body_weight:
    title: Mean body weight of ten animals (simulated data)
    type: continuous                # measurements
    data: data/simulated_weights.csv
    formula: weight ~ (1|study)
    by: [sex]
    unit: unit
    future: {mean_of: 10}

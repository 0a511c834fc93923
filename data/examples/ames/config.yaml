studies:
  # A simulated Ames laboratory. Try `predint assess AMES-24`.
  simulated_ames:
    title: Ames test (simulated data)
    type: count
    data: data/simulated_ames.csv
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

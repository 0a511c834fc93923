# The self-test's cases. No expected value was computed by this product.
#
# A case has a `data` file or a small `table`, and the `keys` of a study. With `assess`, that study is assessed and its
# dosed groups are compared. Each line of `expect` has a result column, its values row by row, the largest difference
# allowed, and the source. Where random numbers are drawn, that difference is about five Monte Carlo errors.
#
# qb_dat1.csv, qp_dat1.csv and c2_dat1.csv are printed in Max Menssen's paper on the R package predint (2022).
# normal_scores.csv holds quantiles of a normal law. The other data are simulated.

sources:
  paper: Printed in Menssen (2022), The R package predint.
  reference: >-
    A separate implementation of Menssen's method on the tables of his paper, with 200,000 to 1,000,000 replicates.
    Its fits agree with R's glm and lmer.
  theory: A textbook formula or a count of all tables, worked out apart from this product.
  simulation: A plain simulation of the documented method, with 100,000 to 1,000,000 draws, that shares no code with this product.
  statsmodels: A fit by the Python package statsmodels 0.15.
  SciPy: The censored normal fit of SciPy 1.17, with Student's quantile.
  scikit-posthocs: The Python package scikit-posthocs 0.19, with Holm's adjustment from statsmodels.
  multcomp: R's linear model, and its package multcomp.
  MCPAN: The formulas of Bailer and Portier (1988) and of Bieler and Williams (1993). R's package MCPAN agrees on the sizes.

cases:
  Models:
    quasi_binomial:
      title: Quasi-binomial model
      data: qb_dat1.csv
      keys: &events {type: binomial, events: succ, non_events: fail, calibration: symmetric, future: {size: 50}}
      expect:
        - [expected, [6.5], 0.000001, reference]
        - [dispersion, [3.389331], 0.0003, reference]
        - [pred_se, [4.591659], 0.0005, reference]
        - [upper, [17.11381], 0.25, reference]
    three_groups:
      title: Quasi-binomial model, three future groups
      data: qb_dat1.csv
      keys: {<<: *events, future: {size: [40, 50, 60]}}
      expect:
        - [upper, [18.56684, 21.58233, 24.47138], 0.3, reference]
    beta_binomial:
      title: Beta-binomial model
      data: qb_dat1.csv
      keys: {<<: *events, model: beta_binomial}
      expect:
        - [dispersion, [0.04829613], 0.000005, reference]
        - [pred_se, [5.76468], 0.0006, reference]
        - [upper, [17.79754], 0.3, reference]
    quasi_poisson:
      title: Quasi-Poisson model
      data: qp_dat1.csv
      keys: &counts {type: count, count: "y", calibration: symmetric}
      expect:
        - [expected, [48.9], 0.000001, paper]
        - [dispersion, [4.900932], 0.0005, reference]
        - [pred_se, [16.23641], 0.002, reference]
        - [lower, [11.90943], 0.8, reference]
        - [upper, [85.89057], 0.8, reference]
    negative_binomial:
      title: Negative binomial model
      data: qp_dat1.csv
      keys: {type: count, count: "y", model: negative_binomial}
      expect:
        - [expected, [48.9], 0.000001, statsmodels]
        - [dispersion, [0.0759036], 0.00001, statsmodels]
        - [pred_se, [15.9198], 0.002, statsmodels]
        - [lower, [16.6252], 1, simulation]
        - [upper, [93.0604], 1.6, simulation]
    linear_mixed:
      title: Linear mixed model, crossed factors
      data: c2_dat1.csv
      keys: &crossed {type: continuous, formula: "y_ijk ~ (1|a) + (1|b) + (1|a:b)"}
      expect:
        - [expected, [102.3971], 0.0001, paper]
        - [pred_se, [5.923724], 0.0006, paper]
        - [lower, [89.14674], 0.26, reference]
        - [upper, [115.6474], 0.26, reference]
    eight_values:
      title: Linear mixed model, eight future values
      data: c2_dat1.csv
      keys: {<<: *crossed, future: {m: 8}}
      expect:
        - [lower, [82.93545], 0.26, reference]
        - [upper, [121.8587], 0.26, reference]
    covariate:
      title: Logarithms, with a covariate
      data: simulated_doses.csv
      keys: {type: continuous, formula: log(alt) ~ weeks, control: {dose: 0}, future: {where: {dose: 10, weeks: 8.8}}}
      expect:
        - [lower, [36.0183], 0.1, statsmodels]
        - [upper, [50.0876], 0.15, statsmodels]
    censored:
      title: Values below a detection limit
      data: normal_scores.csv
      keys: {type: continuous, formula: level ~ 1, alternative: upper}
      expect:
        - [expected, [10.001], 0.03, SciPy]
        - [upper, [13.2554], 0.1, SciPy]

  Methods:
    normal_sample:
      title: "Calibrated: the t interval of a normal sample"
      data: simulated_doses.csv
      keys: &sample {type: continuous, formula: alt ~ 1, where: {dose: 0}}
      expect:
        - [lower, [35.4586], 0.12, theory]
        - [upper, [49.333], 0.12, theory]
    tolerance:
      title: "Calibrated: the 95%/95% normal tolerance limit"
      data: simulated_doses.csv
      keys: {<<: *sample, alternative: upper, tolerance_interval: {content: 0.95, confidence: 0.95}}
      expect:
        - [upper, [49.479], 0.04, theory]
    small_sample:
      title: "Small-sample: the t interval of group means"
      data: simulated_doses.csv
      keys: &means {<<: *sample, formula: alt ~ (1|study), future: {mean_of: 6}, method: small_sample}
      expect:
        - [lower, [38.1923], 0.09, theory]
        - [upper, [46.5994], 0.09, theory]
    auto:
      title: "Auto: small-sample limits for eight studies"
      data: simulated_doses.csv
      keys: {<<: *means, method: auto}
      expect:
        - [lower, [38.1923], 0.09, theory]
        - [upper, [46.5994], 0.09, theory]
    large_group:
      title: "Auto: the mean of a large group"
      data: simulated_doses.csv
      keys: {<<: *means, formula: colonies ~ (1|study), future: {mean_of: 60}, method: auto}
      expect:
        - [lower, [12.8138], 0.17, simulation]
        - [upper, [26.1862], 0.17, simulation]
    asymptotic:
      title: "Asymptotic: 1.96 prediction errors"
      data: qp_dat1.csv
      keys: {<<: *counts, method: asymptotic}
      expect:
        - [lower, [17.07722], 0.004, theory]
        - [upper, [80.72278], 0.004, theory]
    empirical:
      title: "Empirical: the order statistics of 199 values"
      data: normal_scores.csv
      keys: {type: continuous, formula: rank ~ 1, method: empirical}
      expect:
        - [lower, [5], 0.5, theory]
        - [upper, [195], 0.5, theory]
    rare_events:
      title: "Exact: 3 events in 500 animals, for 200 more"
      table: {tumours: [1, 0, 0, 1, 0, 0, 0, 1, 0, 0], animals: 50}
      keys: {type: binomial, events: tumours, total: animals, alternative: upper, future: {size: 200}}
      expect:
        - [upper, [4], 0, theory]
    rare_counts:
      title: "Exact: 3 colonies on 10 plates, for 4 more"
      table: {colonies: [1, 0, 0, 1, 0, 0, 0, 1, 0, 0], plates: 1}
      keys: {type: count, count: colonies, exposure: plates, alternative: upper, future: {exposure: 4}}
      expect:
        - [upper, [4], 0, theory]

  Tests between groups:
    dunnett:
      title: Dunnett's test, on the means of litters
      data: simulated_litters.csv
      assess: D10
      keys: &dosed {type: continuous, formula: g ~ (1|study/litter), group: dose, control: {dose: 0}, nboot: 1000}
      expect:
        - [observed, [3.444, 3.517, 3.598], 0.001, theory]
        - [p_control, [0.483, 0.788, 0.990], 0.002, multcomp]
    ancova:
      title: Dunnett's test, with body weight as a covariate
      data: simulated_livers.csv
      assess: R10
      keys: {<<: *dosed, formula: liver ~ body + (1|study)}
      expect:
        - [p_control, [0.595, 0.459, 0], 0.002, multcomp]
    linear_trend:
      title: The linear trend
      data: simulated_doses.csv
      assess: S8
      keys: &alt {<<: *dosed, formula: alt ~ (1|study)}
      expect:
        - [p_trend, [0.000864827], 0.00000001, statsmodels]
    welch:
      title: Welch's test
      data: simulated_doses.csv
      assess: S8
      keys: {<<: *alt, tests: {pairwise: welch}}
      expect:
        - [p_control, [0.548576, 0.295685, 0.0389395], 0.000001, statsmodels]
    williams:
      title: Williams' test
      data: simulated_doses.csv
      assess: S8
      keys: {<<: *alt, alternative: upper, tests: {pairwise: williams}}
      expect:
        - [p_control, [0.693779, 0.066855, 0.001902], 0.002, simulation]
    dunn:
      title: Dunn's test, and Jonckheere's trend
      data: simulated_doses.csv
      assess: S8
      keys: {<<: *alt, tests: {pairwise: dunn, trend: jonckheere}}
      expect:
        - [p_control, [0.967722, 0.183568, 0.027701], 0.000001, scikit-posthocs]
        - [p_trend, [0.00310637], 0.00000001, scikit-posthocs]
    shirley:
      title: Shirley's test
      data: simulated_doses.csv
      assess: S8
      keys: {<<: *alt, alternative: upper, tests: {pairwise: shirley}}
      expect:
        - [p_control, [0.574587, 0.040447, 0.005], 0.002, simulation]
    quasi_counts:
      title: Quasi-likelihood tests of counts
      data: simulated_doses.csv
      assess: S8
      keys: {type: count, count: colonies, cluster: study, group: dose, control: {dose: 0}, nboot: 1000}
      expect:
        - [p_control, [0.886159, 0.104287, 0.0271581], 0.000001, statsmodels]
        - [p_trend, [0.00494992], 0.0000001, statsmodels]
    quasi_events:
      title: Quasi-likelihood tests of events among cells
      data: simulated_doses.csv
      assess: S8
      keys: &cells
        {type: binomial, events: micronuclei, total: cells, cluster: study, group: dose, control: {dose: 0}, nboot: 1000}
      expect:
        - [p_control, [1, 1, 0.371244], 0.000001, statsmodels]
        - [p_trend, [0.102046], 0.000001, statsmodels]
    fisher:
      title: Fisher's test, and the exact trend
      table: {study: [A, B, C, D, D, D, D], dose: [0, 0, 0, 0, 1, 3, 10], tumours: [2, 0, 4, 1, 2, 5, 8], animals: 50}
      assess: D
      keys: {<<: *cells, events: tumours, total: animals, alternative: upper, method: auto}
      expect:
        - [p_control, [0.5, 0.204402, 0.0462867], 0.000001, theory]
        - [p_trend, [0.00534141], 0.00000001, theory]
    poly_k:
      title: Poly-3 sizes, and the trend of Bieler and Williams
      data: simulated_tumours.csv
      assess: C12
      keys:
        {<<: *cells, events: adenoma, total: null, animal: animal, alternative: upper, method: auto,
         survival: {day: day_of_death, end: 730}}
      expect:
        - [adjusted_size, [36.678, 34.039, 19.510], 0.001, MCPAN]
        - [p_trend, [0.0051], 0.00005, MCPAN]

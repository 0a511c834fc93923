"""The name of every note and warning, as `acknowledge` takes it. docs/checks.md explains the warnings."""

WARNING_CODES = frozenset(
    """
    absent_column audit averaged_covariate between_share beyond_history bisection_steps blank_label
    censored_elsewhere close_call coverage_jump
    dominant_cluster drift extrapolation few_clusters few_levels few_values future_incomplete future_size
    group_means group_size
    history_outside idle_exclusion idle_value ignored_column in_both lookalike mean_of_repeats mean_without_term
    missing_interaction mixed_date_orders mixed_decimal_marks
    mostly_censored na_label near_miss outlier pooled pooled_disagree
    possible_summary_rows repeated_animal run skewness sparse_events step tolerance_confidence unconverged
    unequal_spread unused_column weak_dispersion
    """.split()  # noqa: SIM905
)
# These never warn, so there is nothing to acknowledge.
REMARK_CODES = frozenset(
    """
    all_or_none bracket_widened censored censored_limit
    encoding_assumed idle_recode impossible_limit missing no_future rare_events short_rows
    small_clusters tolerance_each transformed_mean uncalibrated undecided underdispersed unjudged
    """.split()  # noqa: SIM905
)
NOTE_CODES = WARNING_CODES | REMARK_CODES

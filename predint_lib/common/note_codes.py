"""The code of every note, and the names under which people see and acknowledge warnings (see docs/checks.md)."""

WARNING_CODES = frozenset(
    """
    absent_column assessed_study audit averaged_covariate between_share beyond_history bisection_steps blank_filter
    blank_finding blank_for_zero blank_label censored_elsewhere close_call deaths_left_out decimal_mark_assumed
    ditto_marks dominant_cluster dosed_control dosed_history doubtful_set doubtful_unit downturn drift
    duplicate_rows extrapolation few_clusters few_levels few_values future_incomplete future_size group_means
    group_size half_converted_dates hidden_rows history_outside idle_exclusion idle_value ignored_column in_both
    incomplete_study large_group lookalike loose_tolerance mean_of_repeats mean_without_term missing_interaction
    mixed_date_orders mixed_decimal_marks mixed_population mixed_specimens mostly_censored na_label near_miss
    near_twins outlier outlives_history percent_as_count percent_cells placeholder pooled pooled_disagree
    positive_control possible_summary_rows repeated_animal replicates_as_endpoints rounded_shares rows_above_header
    run section_headings sheet_passed_over skewness sparse_events step struck_rows survival_differs terminal_kill
    text_results thousandfold ties_skipped tolerance_confidence totals_as_failures unconverged unequal_spread
    unfit_header unfit_test ungraded units_differ unknown_totals unnamed_columns unused_column
    weak_dispersion
    """.split()  # noqa: SIM905
)
# These never warn, so there is nothing to acknowledge.
REMARK_CODES = frozenset(
    """
    all_or_none all_tissues bracket_widened censored censored_limit clipped coverage_jump encoding_assumed
    finding_spellings findings_excluded flagged_values graded idle_recode impossible_limit kept_in_order missing
    no_future numbered_by_group one_level passed_over rare_events short_rows small_clusters tests_follow_design
    tolerance_each transformed_mean uncalibrated undecided unconfirmed underdispersed unit_converted unjudged
    window_ties
    """.split()  # noqa: SIM905
)
NOTE_CODES = WARNING_CODES | REMARK_CODES

# Causes that a reader need not tell apart, since one step answers them all. They make one warning, under one name.
_MERGED = {
    "short_history": (
        "few_levels",
        "sparse_events",
        "weak_dispersion",
        "tolerance_confidence",
        "beyond_history",
        "large_group",
    ),
    "not_normal": ("few_values", "mostly_censored"),
    "unsettled": ("bisection_steps", "unconverged"),
    "slow_change": ("drift", "run"),
    "groups_pooled": ("pooled", "pooled_disagree"),
    "decimal_mark": ("decimal_mark_assumed", "mixed_decimal_marks"),
    "date_order": ("mixed_date_orders", "half_converted_dates"),
}
_CHECK_OF = {code: check for check, codes in _MERGED.items() for code in codes}


def check_of(code: str) -> str:
    return _CHECK_OF.get(code, code)


CHECKS = frozenset(map(check_of, WARNING_CODES))
# A code acknowledges its own cause alone. `coverage_jump` was once a warning, so configs may name it.
ACKNOWLEDGEABLE = CHECKS | WARNING_CODES | {"coverage_jump"}

"""The columns of limits.csv, changes.csv and alerts.csv, each with its meaning, and the rows of a failed study."""

from collections.abc import Iterable

Cell = str | float | int | bool | None
Row = dict[str, Cell]

LIMITS = {
    "study": "The study's name in the config.",
    "series": "The part of the study that these limits are for; empty for a study that is not split.",
    "future": "The future row, by its own labels or its position.",
    "status": "ok; warning (read the notes); skipped (this series cannot support limits); failed (the whole study).",
    "notes": "Warnings, remarks, or the reason that there are no limits.",
    "model": "The statistical model.",
    "method": "calibrated (by bootstrap), asymptotic (uncalibrated), or exact (for rare events).",
    "alternative": "both, lower or upper: which limits are given.",
    "alpha": "Of a prediction interval: the chance that a future value falls outside.",
    "content": "Of a tolerance interval: the share of future values that it holds.",
    "confidence": "Of a tolerance interval: the chance that it holds that share.",
    "nboot": "The number of bootstrap replicates.",
    "seed": "The series' seed. The library, given this seed, gives these numbers.",
    "unit": "The data's unit.",
    "dispersion": "φ (quasi-binomial, quasi-Poisson), ρ (beta-binomial) or κ (negative binomial).",
    "n_history": "The control groups (binomial, count) or observations (continuous) used.",
    "m": "The number of future observations that are covered together.",
    "size": "This future group's size or exposure, or the number of observations in a mean.",
    "hist_mean": "The historical mean, proportion or rate, on the model's scale.",
    "expected": "The expected future value, in the data's own units.",
    "pred_se": "The prediction's standard error, on the model's scale.",
    "quant_calib_lower": "δ of the lower limit: its distance from the expected value, in standard errors.",
    "quant_calib_upper": "δ of the upper limit.",
    "lower": "The lower limit, in the data's own units.",
    "upper": "The upper limit, in the data's own units.",
    "lower_mcse": "The Monte Carlo error of the lower limit: how far another seed would typically move it.",
    "upper_mcse": "The Monte Carlo error of the upper limit.",
    "observed": "The future value that was judged.",
    "cover": "Whether it lies within the limits, ends included. Empty where censoring leaves it open.",
    "lower_censored": "Such as 'below 0.5', where the lower limit lies among values that are all censored.",
    "upper_censored": "The same for the upper limit.",
    "observed_censored": "Such as 'above 20', where the judged value is censored; `observed` is then its bound.",
}
TEXT = (
    "study",
    "series",
    "future",
    "status",
    "notes",
    "model",
    "method",
    "alternative",
    "unit",
    "lower_censored",
    "upper_censored",
    "observed_censored",
    "change",
    "old_status",
    "new_status",
    "cause",
    "kind",
    "group",
    "role",
    "direction",
    "trend",
    "test",
    "trend_test",
    "cluster",
    "date",
    "text",
)
COVERAGE = ("series", "tail", "delta", "coverage", "future")
KEY = ("study", "series", "future")
COMPARED = ("status", "lower", "upper", "observed", "cover")
CHANGES = {
    **{name: LIMITS[name] for name in KEY},
    "change": "new; vanished; verdict (inside or outside changed); status; limits; observed; other (another column).",
    **{f"{when}_{name}": f"The {when} `{name}`." for name in COMPARED for when in ("old", "new")},
    "cause": "What differs from before: data, window, config or software.",
}
ALERTS = ("kind", "study", "series", "text")


def failed_row(study: str, reason: str, series: str = "") -> Row:
    return dict.fromkeys(LIMITS) | {"study": study, "series": series, "status": "failed", "notes": reason}


def settled(rows: list[Row]) -> list[Row]:
    """A study in which no series has limits has failed."""
    if any(row["status"] != "skipped" for row in rows):
        return rows
    reasons = {(str(row["study"]), str(row["series"])): str(row["notes"]) for row in rows}
    return [failed_row(study, reason, series) for (study, series), reason in reasons.items()]


def failed_studies(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(str(row["study"]) for row in rows if row["status"] == "failed"))

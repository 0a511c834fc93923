"""A case for each warning of an assessment that has a fix."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

from tests import designs
from tests.advice.following import Case

_KEYS = "cluster: study, date: start, group: dose, control: {dose: 0}"
_SPREADS, _LIVES = designs.studies(designs.unequal_spreads), designs.studies(designs.lives)
_PLATES = designs.studies(designs.plates, (0, 10, 30, 100, 300))
_TWO_SUBSTANCES = designs.with_positives().eval("is_late = start > '2010'")
_TWO_SUBSTANCES["substance"] = _TWO_SUBSTANCES.pop("is_late").map({False: "MMS", True: "EMS"})
_TWO_SUBSTANCES.loc[_TWO_SUBSTANCES["treatment"] != "Positive control", "substance"] = "Water"
_AMES = "type: count, count: colonies, cluster: study, date: start, control: {treatment: Vehicle}"
_INTERIM = _LIVES.query("dose == 0")[::10].assign(kill="Interim", day_of_death=365, tumour=0)
_INTERIM["animal"] += "i"
_ADJUSTED = "type: binomial, events: tumour, animal: animal, survival: {day: day_of_death}"
_LITTERS = designs.studies(designs.litters)
_LITTERS["fetus"] = _LITTERS.groupby(["study", "dose", "litter"]).cumcount()
_FETUSES, _WEIGHTS = _LITTERS.drop(columns="weight"), _LITTERS.drop(columns="malformed")
_MALFORMED, _NESTED = (
    f"type: binomial, events: malformed, {_KEYS}",
    "type: continuous, formula: weight ~ (1|study/litter)",
)
_SEXES = pd.concat(
    [_PLATES.query("dose < 100").assign(sex="F"), designs.studies(designs.plates, seed=2).assign(sex="M")]
)
_COUNTS = "type: count, count: colonies, cluster: study, date: start, control: {dose: 0}"
_SAMPLED = designs.two_occasions("hours", 24, 48)
_IS_UNEXAMINED = (_LIVES["dose"] == 10) & (_LIVES["day_of_death"] == 730)
_DECEDENTS = _LIVES.assign(tumour=_LIVES["tumour"].mask(_IS_UNEXAMINED)).drop(columns="day_of_death")


def _top_dose_alone():
    control, _, top = (int(each.sum()) for each in designs.own(_LIVES, "tumour"))
    return [stats.fisher_exact([[top, 50 - top], [control, 50 - control]]).pvalue]


def _welch():
    control, *doses = designs.own(_SPREADS, "y")
    return multipletests([stats.ttest_ind(each, control, equal_var=False).pvalue for each in doses], method="holm")[1]


def _quasi_by_litter():
    """F tests of the drop in deviance, with the dispersion of the litters of all groups."""
    litters = (
        _FETUSES.query("study == 'N'").groupby(["dose", "litter"], as_index=False)["malformed"].agg(["sum", "size"])
    )

    def fit(groups):
        counts = np.column_stack([litters["sum"], litters["size"] - litters["sum"]])
        return sm.GLM(counts, pd.get_dummies(groups, dtype=float), sm.families.Binomial()).fit()

    full = fit(litters["dose"])
    drops = np.array([fit(litters["dose"].replace(dose, 0)).deviance - full.deviance for dose in (10, 30)])
    return multipletests(stats.f.sf(drops / (full.pearson_chi2 / full.df_resid), 1, full.df_resid), method="holm")[1]


def _adjusted_sizes():
    weights = ((_LIVES["day_of_death"] / 723).clip(upper=1) ** 3).where(_LIVES["tumour"] == 0, 1)
    return [50, 50, 50, *map(sum, designs.own(_LIVES.assign(weight=weights), "weight"))]


CASES = [
    Case("unfit_test", f"type: continuous, formula: y ~ (1|study), {_KEYS}", _SPREADS, {"p": _welch()}, assessed="N"),
    Case("unfit_test", f"{_MALFORMED}, tests: {{pairwise: fisher}}", _FETUSES, {"p": _quasi_by_litter()}, assessed="N"),
    Case(
        "unfit_test",
        f"type: continuous, formula: weight ~ (1|study), {_KEYS}",
        _WEIGHTS,
        {"size": [6, 6, 6]},
        assessed="N",
    ),
    Case("unfit_test", f"{_COUNTS}, group: [sex, dose]", _SEXES, {"size": [3] * 6, "n": [12, 12]}, assessed="N"),
    Case("unfit_test", f"type: binomial, events: tumour, {_KEYS}", _DECEDENTS, {"p": _top_dose_alone()}, assessed="N"),
    Case(
        "pooled_disagree",
        f"{_COUNTS}, group: dose",
        _SAMPLED,
        {"observed": _SAMPLED.query("study == 'N'").groupby(["hours", "dose"])["colonies"].sum(), "n": [12, 12]},
        assessed="N",
    ),
    Case("repeated_animal", f"{_MALFORMED}, animal: fetus", _FETUSES, _MALFORMED),
    Case(
        "repeated_animal",
        f"type: continuous, formula: weight ~ (1|study), animal: fetus, {_KEYS}",
        _WEIGHTS,
        f"{_NESTED}, {_KEYS}",
    ),
    Case(
        "survival_differs",
        f"type: binomial, events: tumour, animal: animal, {_KEYS}",
        _LIVES,
        {"size": _adjusted_sizes()},
        assessed="N",
    ),
    Case(
        "terminal_kill",
        f"{_ADJUSTED}, {_KEYS}",
        pd.concat([_LIVES.assign(kill="Main"), _INTERIM]),
        f"{_ADJUSTED}, {_KEYS}, where: {{kill: Main}}",
    ),
    Case(
        "downturn",
        f"type: count, count: colonies, {_KEYS}",
        _PLATES,
        {"observed": list(map(sum, designs.own(_PLATES, "colonies")))},
        assessed="N",
    ),
    Case("positive_control", f"{_AMES}, group: dose", designs.with_positives(), {"n": [12, 12]}, assessed="N"),
    Case(
        "positive_control",
        f"{_AMES}, group: [treatment, dose]",
        designs.with_positives("Sodium azide"),
        {"n": [12, 12]},
        assessed="N",
    ),
    Case(
        "positive_control",
        f"{_AMES}, positive: {{treatment: Positive control}}",
        _TWO_SUBSTANCES,
        {"n": [13, 8, 5]},
        {"few_clusters"},
    ),
    Case(
        "assessed_study",
        "type: count, count: colonies, cluster: study, date: start, where: {dose: 0}",
        _PLATES.query("dose < 300"),
        {"observed": list(map(sum, designs.own(_PLATES, "colonies")))[:4]},
        assessed="N",
    ),
]

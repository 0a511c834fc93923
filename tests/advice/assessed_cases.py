"""A case for each warning of an assessment that has a fix."""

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


def _welch():
    control, *doses = designs.own(_SPREADS, "y")
    return multipletests([stats.ttest_ind(each, control, equal_var=False).pvalue for each in doses], method="holm")[1]


def _adjusted_sizes():
    weights = ((_LIVES["day_of_death"] / 723).clip(upper=1) ** 3).where(_LIVES["tumour"] == 0, 1)
    return [50, 50, 50, *map(sum, designs.own(_LIVES.assign(weight=weights), "weight"))]


CASES = [
    Case("unfit_test", f"type: continuous, formula: y ~ (1|study), {_KEYS}", _SPREADS, {"p": _welch()}, assessed="N"),
    Case(
        "survival_differs",
        f"type: binomial, events: tumour, animal: animal, {_KEYS}",
        _LIVES,
        {"size": _adjusted_sizes()},
        assessed="N",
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

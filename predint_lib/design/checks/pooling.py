"""Future rows that are summed or averaged into one group, though they disagree."""

from collections.abc import Iterator

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import setting
from predint_lib.design.checks.columns import as_factor
from predint_lib.design.checks.evidence import Evidence, Factor, varying
from predint_lib.design.checks.variation import Split, lies_within, split, swept
from predint_lib.design.levels import combine
from predint_lib.design.observations import Observations
from predint_lib.errors import Note
from predint_lib.stats.numerics.reml.layout import level_count

_LEVEL = 0.002
_KNOWN = 10**6  # the degrees of freedom of a variance that needs no estimate


def _disagreement(evidence: Evidence, rows: Observations, pools: Ints, parts: Ints) -> float:
    """The p-value of the differences between the parts of each pool, against the variation within a past cluster."""
    formula, noise, df = evidence.formula, evidence.noise, len(evidence.history) - evidence.within[1]
    values: Floats = formula.scale.forward(rows.value) if formula else rows.value / rows.size
    found = split(swept(values, [pools], rows.size)[0], parts, rows.size, level_count(pools), level_count(pools))
    if formula:
        least = 4 * noise  # heavy tails alone produce less
    else:
        least = 2 * float(evidence.history.size @ evidence.residuals**2) / (len(evidence.history) - 1)
        # Chance alone varies more at the future's rate than in a history with hardly any events.
        rate = float(rows.value.sum() / rows.size.sum())
        chance = rate * (1 - rate) if evidence.is_share else rate
        noise, df = max(noise, chance), df if df > 0 else _KNOWN
    if found.between <= least * found.between_df:
        return 1.0
    return Split(found.between, found.between_df, max(noise, found.noise) * df, df).p


def _divisions(evidence: Evidence, rows: Observations, pools: Ints) -> list[tuple[Factor | None, Ints]]:
    """The ways to divide the pools: by a column, the likeliest dose first, and into single rows."""
    columns = [each for each in varying({**rows.labels, **rows.spare}) if not lies_within(pools, each.codes)]
    columns.sort(key=lambda each: (not vocabulary.is_dose(each.name), each.texts[0] != "0", each.count, each.name))
    found: list[tuple[Factor | None, Ints]] = [
        (each, combine([pools, each.codes], len(rows))) for each in columns if as_factor(each)
    ]
    if evidence.formula:
        return found or [(None, np.arange(len(rows)))]
    if (rows.size != 1).any() or rows.value.max() > 1:  # yes/no animals differ anyway
        named = next((each for each in columns if not vocabulary.is_animal(each.name)), None)
        found.append((named, np.arange(len(rows))))
    return found


def pooled_disagree(evidence: Evidence) -> Iterator[Note]:
    request = evidence.request
    if request.rows is None or len(request.rows) <= len(evidence.problem.shown) or request.one_result:
        return
    rows = request.rows[np.isfinite(request.rows.value)]
    if len(rows) < 2:
        return
    keys = [*(request.apart or ()), *(each.name for each in evidence.factors)]
    pools = rows.codes([name for name in keys if name in rows])
    divisions = _divisions(evidence, rows, pools)
    for column, parts in divisions:
        if _disagreement(evidence, rows, pools, parts) < _LEVEL / len(divisions):
            pooled = "averaged" if evidence.formula else "summed"
            text = (
                f"Future rows that differ far more than the history's are {pooled} into one group, which can hide a "
                "result outside the limits."
            )
            advice = (
                f"To judge each group on its own, set {setting('group', column.name)}."
                if column
                else "Check them. If they are several groups, add a column that names them, and set `group` to it."
            )
            yield Note("pooled_disagree", text, advice)
            return

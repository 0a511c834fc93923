"""Notices totals where the failures should be, as in the columns `Dead, Animals`."""

import re

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Floats
from predint_lib.design.observations import Observations
from predint_lib.errors import InputError, Note

_REMEDY = "Subtract the successes from it, and rename it, for example to 'failures'."
_FAILURES = re.compile(r"fail|alive|live|surviv|without|free|non|not|unaffected|neg|normal|healthy|rest|other")
_TOTALS = re.compile(r"tot|size|examined|scored|risk|trials|\b(n|animals|mice|rats|cells|subjects|tiere|gesamt)\b")
_FEWEST_GROUPS = 4


def _is_planned(sizes: Floats) -> bool:
    """Planned sizes are round numbers, or nearly all alike."""
    return bool((sizes % 5 == 0).all() or np.unique(sizes, return_counts=True)[1].max() >= 0.75 * len(sizes))


def taken_for_failures(frame: pd.DataFrame, groups: Observations) -> list[Note]:
    name = frame.columns[1]
    words = re.sub(r"[\W_]+", " ", str(name).casefold())
    if str(name).casefold() in ("total", "n", "size"):
        raise InputError(
            f"The second column of histdat is called {name!r}, but it must hold the failures, not the totals. {_REMEDY}"
        )
    second, eventful = groups.size - groups.value, groups.value > 0
    if (groups.value > second).any() or _FAILURES.search(words):
        return []
    # In groups without events, the failures are the totals.
    by_data = (
        eventful.sum() >= _FEWEST_GROUPS and _is_planned(second[eventful]) and not _is_planned(groups.size[eventful])
    )
    if not (by_data or _TOTALS.search(words)):
        return []
    text = (
        f"The second column of histdat, {name!r}, looks like the groups' totals, but was taken for their failures: "
        f"the first group counts as {groups.value[0]:g} of {groups.size[0]:g}."
    )
    return [Note("totals_as_failures", text, f"If it holds totals, these limits are wrong. {_REMEDY}")]

"""Results that are known only by a bound, such as `<0.5`: in cells, in means and in a series.

Such a row has the bound as its value, and a sign in the extra `censored`: -1 for below and 1 for above. The extra is
left out where no row is censored.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from predint_lib.common import capacity
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import setting
from predint_lib.design.cells import Cells
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, counted
from predint_lib.stats.problem import EITHER_SIDE

CENSORED = "censored"
_WORD = "censored as"  # for a result without a bound, its place in `_WORDS`
# Archives store these places, so add at the end.
_WORDS = ("BLQ", "ALQ", "BLOQ", "BQL", "BLLOQ", "BLD", "ALOQ", "AQL", "<LLOQ", "<LOQ", "<LOD", ">ULOQ", ">LOQ")
_SIGNS = {"<": -1, "≤": -1, "＜": -1, ">": 1, "≥": 1, "≦": -1, "≧": 1, "＞": 1}  # noqa: RUF001
_TWIN_SHARE = 0.98


def sign_of(text: str) -> int:
    if text in _WORDS:
        return 1 if text[0] in "A>" else -1
    return 0 if text.casefold() == "<na>" else _SIGNS.get(text[:1], 0)


def _each(texts: Labels, number: Callable[[str], float]) -> Floats:
    return np.array([number(text) for text in texts.names], dtype=float)[texts.codes]


def _plain_number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _marks_elsewhere(cells: Cells, column: str, values: Floats, signs: Floats) -> str | None:
    """A column that repeats the results as text, and marks more of them as censored, as --STRESC does for --STRESN.

    Marks in any other column are only warned of, since they may mean something else.
    """
    marked = {
        name: cells.texts(name)
        for name, texts in cells.spellings.items()
        if name != column and any(map(sign_of, texts))
    }
    rows = {name: _each(texts, sign_of) != 0 for name, texts in marked.items()}

    def agreement(name: str) -> float:
        measured = np.isfinite(values) & (signs == 0) & ~rows[name]
        same = np.isclose(_each(marked[name], _plain_number)[measured], values[measured], rtol=0.01, atol=0)
        return float(same.sum() / max(len(same), 1))

    twin = max(reversed(marked), key=agreement, default=None)
    if twin and agreement(twin) >= _TWIN_SHARE:
        if not (unread := rows[twin] & (signs == 0)).any():
            return None
        problem = f"shows a censored result that {column!r} does not, so its bound was taken from here"
        cells.warn(
            "censored_elsewhere", twin, unread, problem, f"If that is right, make {twin} the formula's response."
        )
        return twin
    for name, texts in marked.items():
        unread = rows[name] & (signs == 0)
        are_signs = all(text.rstrip("=") in ("", *_SIGNS) for text in texts.names)
        if are_signs or (unread.sum() > 1 and np.isnan(values[unread]).all()):
            advice = f"If so, the limits are wrong: write such results as <0.5 or >20 in {column!r}, or `recode` them."
            cells.warn("censored_elsewhere", name, unread, "seems to mark a censored result", advice)
    return None


def _read_bounds(cells: Cells, column: str, rows: Observations, signs: Floats) -> Observations:
    """Fills in the rows that have a sign."""
    if not signs.any():
        return rows
    words = _each(cells.texts(column), lambda text: _WORDS.index(text) if text in _WORDS else math.nan)
    has_bound = (signs != 0) & np.isnan(words)
    bounds = np.where(has_bound, cells.part(column, "bound"), np.nan)
    is_faulty = has_bound & ~(np.abs(bounds) <= capacity.MAGNITUDE)
    bounds = cells.unless(bounds, is_faulty, column, "is neither a number nor a bound such as <0.5")
    extras = {CENSORED: signs_of(rows) + signs}
    if np.isfinite(words).any():
        extras[_WORD] = np.where(signs != 0, words, rows.extras.get(_WORD, np.nan))
    return Observations.of(np.where(signs != 0, bounds, rows.value)).with_extras({**rows.extras, **extras})


def read_results(cells: Cells, column: str) -> Observations:
    is_marked = any(map(sign_of, cells.spellings.get(column, ())))
    signs = _each(cells.texts(column), sign_of) if is_marked else np.zeros(len(cells))
    rows = _read_bounds(cells, column, Observations.of(cells.measurements(column, signs == 0)), signs)
    if twin := _marks_elsewhere(cells, column, rows.value, signs):
        rows = _read_bounds(cells, twin, rows, _each(cells.texts(twin), sign_of) * (signs == 0))
    return rows


def signs_of(rows: Observations) -> Floats:
    return np.nan_to_num(rows.extras.get(CENSORED, np.zeros(len(rows))))


def signs_of_means(rows: Observations, groups: Ints) -> dict[str, Floats]:
    """A mean that takes a bound for a value is itself a bound."""
    if CENSORED not in rows.extras:
        return {}
    signs = signs_of(rows) * np.isfinite(rows.value)
    below, above = (np.bincount(groups, (signs == side) | (signs == EITHER_SIDE)) > 0 for side in (-1, 1))
    return {CENSORED: np.where(below & above, EITHER_SIDE, above.astype(float) - below)}


def require_bounds(rows: Observations, column: str, key: Mapping[str, str]) -> None:
    """Leaving out a result that is censored at an unknown bound would move the limits, so its series gets none."""
    places = rows.extras.get(_WORD, np.empty(0))
    if words := [_WORDS[int(place)] for place in np.unique(places[np.isfinite(places)])]:
        rules = [
            {"where": {column: word, **key}, "set": {column: "<LIMIT" if sign_of(word) < 0 else ">LIMIT"}}
            for word in words
        ]
        raise NoLimitsError(
            f"This series has {counted(int(np.isfinite(places).sum()), 'result')} given as {' or '.join(words)}, "
            "without a limit. Write them with the assay's limit, as in <0.5. In a config, add "
            f"{setting('recode', rules)}, with that number in place of LIMIT."
        )

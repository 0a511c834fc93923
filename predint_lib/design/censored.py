"""Results that are known only by a bound, such as `<0.5`: in cells, in means and in a series.

Such a row has the bound as its value, and a sign in the extra `censored`: -1 for below and 1 for above. The extra is
left out where no row is censored.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from predint_lib.common import capacity, vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit, Fix, setting
from predint_lib.common.vocabulary import reads_as, words
from predint_lib.design.cells import Cells
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, counted, listing
from predint_lib.stats.problem import EITHER_SIDE

CENSORED = "censored"
_WORD = "censored as"  # for a result without a bound, its place in `_WORDS`
# Archives store these places, so add at the end.
_SPELT = ("BLQ", "ALQ", "BLOQ", "BQL", "BLLOQ", "BLD", "ALOQ", "AQL", "<LLOQ", "<LOQ", "<LOD", ">ULOQ", ">LOQ")
NO_LIMIT = ("<?", ">?")
"""What the key `censored` makes of a result whose limit is missing."""
_WORDS = (*_SPELT, *NO_LIMIT)
_SIGNS = {"<": -1, "≤": -1, "＜": -1, ">": 1, "≥": 1, "≦": -1, "≧": 1, "＞": 1}  # noqa: RUF001
_TWIN_SHARE = 0.98  # of the measured results that a column must repeat to be their text
_LONGEST_CODE = 4  # as n.d.; a longer mark says in words what it means
_BOUND = re.compile(r".=? ?(?:$|[-+.,]?\d|[lu]?lo[dq]\b|[lm]?[dqr]l\b|(?:detection |the )?limit)", re.IGNORECASE)
_MOST_FLAGS = 200  # a column with more distinct texts holds no flags, and would be slow to search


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


def _twin(cells: Cells, column: str, values: Floats, signs: Floats) -> str | None:
    """A column that repeats the results as text, and marks more of them as censored, as --STRESC does for --STRESN."""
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
    return twin if twin and agreement(twin) >= _TWIN_SHARE else None


def _sides(name: str, texts: Iterable[str]) -> dict[str, int]:
    """Those of a column's texts that mark a result as censored, with -1 for below and 1 for above."""
    texts = list(texts)
    sides = {text: side for text in texts if (side := sign_of(text)) and (text in _WORDS or _BOUND.match(text))}
    if len(texts) <= _MOST_FLAGS:
        sides = {text: sides.get(text) or vocabulary.censored_side(text) for text in texts}
        if reads_as(vocabulary.IS_CENSORED, name):
            sides |= {text: -1 for text in texts if reads_as(vocabulary.YES, text)}
            sides |= {text: side for text in texts if (side := vocabulary.censored_side(f"{text} censored"))}
        elif reads_as(vocabulary.IS_DETECTED, name):
            sides |= {text: -1 for text in texts if reads_as(vocabulary.NO, text)}
        elif "U" in texts and "qual" in name.casefold():  # "undetected", in the reports of analytical laboratories
            sides["U"] = -1
    return {text: side for text, side in sides.items() if side}


def _is_of_another(name: str, column: str, names: Iterable[str]) -> bool:
    """True of `BILI flag` or `BILI LOD` beside the columns BILI and ALT, if the results are those of ALT."""
    own = set(words(name))
    others = (set(words(other)) for other in names if not reads_as(vocabulary.DETECTION_LIMIT, other))
    return not set(words(column)) <= own and any(set() < other < own for other in others)


def _is_flag(name: str, texts: Iterable[str], marks: Iterable[str], column: str, cells: Cells) -> bool:
    """Whether a column says something about the results: by its name, or in bare signs or whole words."""
    has_numbers = any(re.match(r"\W*\d", text) for text in texts if text not in ("0", "1"))
    if has_numbers or _is_of_another(name, column, cells.spellings):
        return False
    is_named = any(
        reads_as(kind, name) for kind in (vocabulary.QUALIFIER, vocabulary.IS_CENSORED, vocabulary.IS_DETECTED)
    )
    return is_named or any(text.rstrip("=") in _SIGNS or text in _WORDS or len(text) > _LONGEST_CODE for text in marks)


def _warn_of_marks(cells: Cells, column: str, values: Floats, signs: Floats) -> None:
    """Marks in another column are only warned of, since they may mean something else."""
    for name, spellings in cells.spellings.items():
        if name == column or not (sides := _sides(name, spellings)):
            continue
        texts = cells.texts(name)
        side = np.array([sides.get(text, 0) for text in texts.names])[texts.codes]
        if not (unread := (side != 0) & (signs == 0)).any():
            continue
        # Marks that are also labels (ND, >65) or another measurement's own (<0.5) count only beside blank results.
        is_no_chance = unread.sum() > 1 or set(texts.names) <= {"", *sides}
        if _is_flag(name, texts.names, sides, column, cells) or (is_no_chance and np.isnan(values[unread]).all()):
            advice, fix = _remedy(cells, column, name, sides, values, side)
            cells.warn("censored_elsewhere", name, unread, "seems to mark a censored result", advice, fix)


def _remedy(
    cells: Cells, column: str, flags: str, sides: dict[str, int], values: Floats, side: Floats
) -> tuple[str, Fix]:
    marked, start = side != 0, "If so, the limits are wrong."
    found = values[marked]
    if len(set(sides.values())) > 1 or "endpoint" in cells.spellings:
        return f"{start} Write such results as <0.5 or >20, or declare them under `censored`.", ()
    # A yes or a no does not say on which side.
    is_high = np.isfinite(found).all() and not marked.all() and found.min() >= np.fmax.reduce(values[~marked])
    is_above = 1 in sides.values() or (is_high and reads_as(vocabulary.IS_CENSORED, flags))
    limit = _limit_column(cells, column, flags, sides, marked, is_above)
    is_own = bool((found > 0).all()) and (not limit or all(text.rstrip("=") in _SIGNS for text in sides))
    if not (is_own or limit):
        return f"{start} Declare them under `censored`, with the assay's limit.", ()
    keys: dict[str, object] = {"where": {flags: next(iter(sides)) if len(sides) == 1 else sorted(sides)}}
    word = "above" if is_above else "below"
    keys |= {} if is_own and not is_above else {word: column if is_own else limit}
    bound = "the number that is given" if is_own else f"the limit in {limit!r}"
    return f"{start} Count such results as lying {word} {bound}.", (Edit("censored", keys),)


def _limit_column(cells: Cells, column: str, flags: str, marks: Iterable[str], marked: Bools, is_above: bool) -> str:
    """One that has a limit for each marked row, or "". Of LOD and LOQ, it is the one that the marks name."""
    if np.isfinite(cells.part(flags, "bound")[marked]).all():
        return flags
    found = [
        name
        for name in cells.spellings
        if reads_as(vocabulary.DETECTION_LIMIT, name)
        and name not in (column, flags)
        and is_above == bool(re.search("uloq|upper", name, re.IGNORECASE))
        and not _is_of_another(name, column, cells.spellings)
        and np.isfinite(cells.part(name, "value")[marked]).all()
    ]
    is_of_quantitation = any("q" in mark.casefold() for mark in marks)
    return max(found, key=lambda name: ("q" in name.casefold()) == is_of_quantitation, default="")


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
    if not (twin := _twin(cells, column, rows.value, signs)):
        _warn_of_marks(cells, column, rows.value, signs)
    elif (unread := _each(cells.texts(twin), sign_of) * (signs == 0)).any():
        problem = f"shows a censored result that {column!r} does not, so its bound was taken from here"
        advice = f"If that is right, make {twin} the formula's response."
        cells.warn("censored_elsewhere", twin, unread != 0, problem, advice)
        rows = _read_bounds(cells, twin, rows, unread)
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
    words = [_WORDS[int(place)] for place in np.unique(places[np.isfinite(places)])]
    if set(words) & set(NO_LIMIT):
        lacking = rows.row[np.isin(places, [_WORDS.index(word) for word in NO_LIMIT])].tolist()
        raise NoLimitsError(
            f"The result in row {listing(lacking)} is censored, but its limit is missing. Fill it in, or give `below` "
            "or `above` of `censored` the assay's limit or its column."
        )
    if words:
        rules = [
            {"where": {column: word, **key}, "set": {column: "<LIMIT" if sign_of(word) < 0 else ">LIMIT"}}
            for word in words
        ]
        raise NoLimitsError(
            f"This series has {counted(int(np.isfinite(places).sum()), 'result')} given as {' or '.join(words)}, "
            "without a limit. Write them with the assay's limit, as in <0.5. In a config, add "
            f"{setting('recode', rules)}, with that number in place of LIMIT."
        )

"""Numbers with the digits that a reader needs, rounded so that no verdict looks wrong."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from statistics import median
from typing import NamedTuple

NOTHING = "–"
_PLAIN = (1e-6, 1e15)  # beyond these, numbers get an exponent
_TYPED_DIGITS = 6  # no instrument in a laboratory gives more
_MOST_ADDED = 20  # decimals, which part any two floats
_SAMPLE = 200  # values are enough to see how a column was rounded


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def fixed(value: float, decimals: int) -> str:
    """Halves are rounded away from 0, as a spreadsheet does: 0.0625 is 0.063."""
    if decimals + _magnitude(value) < 10:
        value *= 1 + 1e-14
    if value and not _PLAIN[0] <= abs(value) < _PLAIN[1] and (decimals > 6 or abs(value) > 1):
        text = f"{value:.{min(max(decimals + _magnitude(value), 2), 16)}e}"
    else:
        text = f"{value:z,.{max(decimals, 0) if value or decimals <= 6 else 0}f}"
    return text.replace("-", "−")


def _read(text: str) -> float:
    return float(text.replace("−", "-").replace(",", ""))


def decimals_for(value: float, digits: int = 3) -> int:
    return digits - 1 - _magnitude(value)


def number(value: float | None, digits: int = 3) -> str:
    """At most that many significant digits, though every digit before the point."""
    return NOTHING if value is None or not math.isfinite(value) else _number(float(value), digits)


@lru_cache(4096)  # ticks, counts and sizes recur on every page
def _number(value: float, digits: int) -> str:
    text = fixed(value, decimals_for(value, digits))
    mantissa, mark, exponent = text.partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def exact(value: float | None) -> str:
    """A number that somebody typed."""
    return number(value, 13)


def rounded(value: float | None, decimals: int) -> str:
    return NOTHING if value is None or not math.isfinite(value) else fixed(value, decimals)


def recorded_decimals(values: Sequence[float], share: float = 1) -> int | None:
    """The decimals with which these values, or that share of them, were written down; None if they look calculated."""
    sample = [value for value in values[:: len(values) // _SAMPLE + 1] if math.isfinite(value)]
    most = max(decimals_for(typical(sample), _TYPED_DIGITS), 0)

    def fits(decimals: int) -> bool:
        # A change of units leaves an error in the last binary digits.
        misfits = (x for x in sample if not math.isclose(round(x, decimals), x, rel_tol=1e-12))
        allowed = len(sample) - math.ceil(share * len(sample))
        return next(islice(misfits, allowed, None), None) is None

    return next(filter(fits, range(most + 1)), None)


def typical(values: Sequence[float]) -> float:
    """The size of a usual value that is not 0."""
    return median([abs(value) for value in values if value and math.isfinite(value)] or [1])


def mean_decimals(values: Sequence[float]) -> int:
    """Enough for three digits of a typical value, and for two of the standard deviation and of the smallest."""
    sample = [value for value in values[:: len(values) // _SAMPLE + 1] if math.isfinite(value)]
    if not sample:
        return 0
    centre = sum(sample) / len(sample)
    spread = math.hypot(*(value - centre for value in sample)) / len(sample) ** 0.5 if len(set(sample)) > 1 else 0
    usual = decimals_for(typical(sample))
    smallest = min(decimals_for(min(sample), 2), usual + 2) if min(sample) > 0 else usual
    return max(usual, smallest, decimals_for(spread, 2) if spread else usual, 0)


def column_decimals(values: Sequence[float]) -> int:
    """The same for a whole column: the values' own, or else those that give a typical one three digits."""
    own = recorded_decimals(values)
    return max(decimals_for(typical(values)), 0) if own is None else own


def percent(share: float | None, digits: int = 3) -> str:
    """Only all is 100%."""
    if share is None or not math.isfinite(share):
        return NOTHING
    text = number(100 * share, digits)
    return percent(share, digits + 1) if text == "100" and share < 1 and digits < 15 else f"{text}%"


class Shown(NamedTuple):
    """Limits and the value judged against them, as text. What is absent is empty."""

    lower: str
    upper: str
    observed: str
    decimals: int

    @property
    def span(self) -> str:
        return span(self.lower, self.upper)


def span(lower: str, upper: str) -> str:
    if lower and upper:
        return lower if lower == upper else f"{lower} to {upper}"
    return f"at least {lower}" if lower else f"at most {upper}" if upper else "any value"


def censored_span(shown: Shown, lower: str | None, upper: str | None) -> str:
    """Limits as text, where either may be known only as "below 0.5" or "above 20"."""
    if not (lower or upper):
        return shown.span
    lower, upper = lower or shown.lower, upper or shown.upper
    if lower and upper:
        return lower if lower == upper else f"from {lower} to {upper}"
    return f"{'over' if lower else 'under'} a limit that lies {lower or upper}"


def whole_inside(lower: float | None, upper: float | None) -> tuple[float | None, float | None]:
    """The least and the greatest count inside the limits; the limits themselves if no count is."""
    least, most = None if lower is None else math.ceil(lower), None if upper is None else math.floor(upper)
    return (lower, upper) if least is not None and most is not None and least > most else (least, most)


def _sides(value: float | None, lower: float | None = None, upper: float | None = None) -> tuple[bool, bool]:
    if value is None:
        return False, False
    return lower is not None and value < lower, upper is not None and value > upper


def side(value: float, lower: float | None, upper: float | None) -> str:
    below, above = _sides(value, lower, upper)
    return "below" if below else "above" if above else "inside"


Judgement = tuple[float | None, float | None, float | None]  # the lower limit, the upper limit and a value


def _visible(value: float | None, decimals: int, added: int = 0) -> str:
    """A small positive number must not read as 0, nor a tiny negative one that is judged against 0."""
    if value is None:
        return ""
    is_lost = 0 < value < 0.5 * 10.0**-decimals or -(10.0 ** -(decimals + _TYPED_DIGITS)) < value < 0
    return fixed(value, added + (decimals_for(value, 2) if is_lost else decimals))


def shown_together(rows: Sequence[Judgement], decimals: int, value_decimals: int | None = None) -> list[Shown]:
    """Limits and values with the same decimals in all rows, and more of them if a verdict would look wrong.

    Values that were recorded with `value_decimals` keep those.
    """
    distinct = dict.fromkeys(rows)
    values = [value for _, _, value in distinct if value is not None]
    is_recorded = value_decimals is not None and all(round(value, value_decimals) == value for value in values)
    for added in range(_MOST_ADDED):
        own = (value_decimals, 0) if is_recorded and value_decimals is not None else (decimals, added)
        texts = {
            row: (_visible(row[0], decimals, added), _visible(row[1], decimals, added), _visible(row[2], *own))
            for row in distinct
        }
        read = {row: [_read(text) if text else None for text in written] for row, written in texts.items()}
        if all(_sides(seen, *ends) == _sides(row[2], *row[:2]) for row, (*ends, seen) in read.items()):
            break
    return [Shown(*texts[row], decimals + added) for row in rows]


def limit_decimals(lower: float | None, upper: float | None) -> int:
    """For limits whose data are not at hand: three digits of the larger, and two of their distance."""
    ends = [end for end in (lower, upper) if end is not None]
    usual = decimals_for(max(map(abs, ends), default=1))
    return max(usual, decimals_for(ends[1] - ends[0], 2)) if len(set(ends)) == 2 else usual

"""Numbers with the digits that a reader needs, rounded so that no verdict looks wrong."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

NOTHING = "–"
_PLAIN = (1e-6, 1e15)  # beyond these, numbers get an exponent
_TYPED_DIGITS = 6  # no instrument in a laboratory gives more
_SAMPLE = 200  # values are enough to see how a column was rounded


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def fixed(value: float, decimals: int) -> str:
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
    if value is None or not math.isfinite(value):
        return NOTHING
    text = fixed(value, decimals_for(value, digits))
    mantissa, mark, exponent = text.partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def exact(value: float | None) -> str:
    """A number that somebody typed."""
    return number(value, 13)


def measured(value: float, decimals: int) -> str:
    """With that many decimals, or with all its own if they are few, as those of a value that was typed."""
    own = next((each for each in range(decimals, decimals_for(value, 6) + 1) if round(value, each) == value), decimals)
    return fixed(value, own)


def rounded(value: float | None, decimals: int) -> str:
    return NOTHING if value is None or not math.isfinite(value) else fixed(value, decimals)


def recorded_decimals(values: Sequence[float]) -> int | None:
    """The decimals with which these values were written down; None if they look calculated."""
    sample = [value for value in values[:: len(values) // _SAMPLE + 1] if math.isfinite(value)]
    most = max(decimals_for(_typical(sample), _TYPED_DIGITS), 0)
    # A change of units leaves an error in the last binary digits.
    fits = (each for each in range(most + 1) if all(math.isclose(round(x, each), x, rel_tol=1e-12) for x in sample))
    return next(fits, None)


def _typical(values: Sequence[float]) -> float:
    return median([abs(value) for value in values if value and math.isfinite(value)] or [1])


def column_decimals(values: Sequence[float]) -> int:
    """The same for a whole column: the values' own, or else those that give a typical one three digits."""
    own = recorded_decimals(values)
    return max(decimals_for(_typical(values)), 0) if own is None else own


def percent(share: float | None, digits: int = 3) -> str:
    """Only all is 100%."""
    if share is None or not math.isfinite(share):
        return NOTHING
    text = number(100 * share, digits)
    return percent(share, digits + 1) if text == "100" and share < 1 and digits < 15 else f"{text}%"


class Shown(NamedTuple):
    """Limits and the values judged against them, as text. An open side is empty."""

    lower: str
    upper: str
    observed: list[str]
    decimals: int

    @property
    def span(self) -> str:
        return span(self.lower, self.upper)


def span(lower: str, upper: str) -> str:
    if lower and upper:
        return lower if lower == upper else f"{lower} to {upper}"
    return f"at least {lower}" if lower else f"at most {upper}" if upper else "any value"


def whole_inside(lower: float | None, upper: float | None) -> tuple[float | None, float | None]:
    """The least and the greatest count inside the limits; the limits themselves if no count is."""
    least, most = None if lower is None else math.ceil(lower), None if upper is None else math.floor(upper)
    return (lower, upper) if least is not None and most is not None and least > most else (least, most)


def _sides(value: float, lower: float | None, upper: float | None) -> tuple[bool, bool]:
    return lower is not None and value < lower, upper is not None and value > upper


def side(value: float, lower: float | None, upper: float | None) -> str:
    below, above = _sides(value, lower, upper)
    return "below" if below else "above" if above else "inside"


def shown_limits(
    lower: float | None,
    upper: float | None,
    observed: Sequence[float] = (),
    counts: bool = False,
    spread: float = 0,
    extra: int = 0,
) -> Shown:
    """Adds digits until each value, as written, lies on its true side of the limits, as written.

    `spread` stands in for the width of a one-sided limit.
    """
    if counts:
        lower, upper = whole_inside(lower, upper)
    ends = [end for end in (lower, upper) if end is not None]
    if counts and all(end % 1 == 0 for end in ends):
        least, most = ("" if end is None else exact(end) for end in (lower, upper))
        return Shown(least, most, [exact(value) for value in observed], 0)
    spread = ends[1] - ends[0] if len(ends) == 2 else spread
    usual = decimals_for(max(map(abs, ends), default=1))
    usual = max(usual, decimals_for(spread, 2)) if spread else usual

    def decimals(value: float, more: int) -> int:
        """Positive limits may span many powers of ten, and the small end must not become 0."""
        return more + (max(usual, decimals_for(value, 2)) if min([value, *ends]) > 0 else usual)

    for more in range(extra, extra + 20):
        low, high = ("" if end is None else fixed(end, decimals(end, more)) for end in (lower, upper))
        values = [exact(value) if counts else measured(value, decimals(value, more)) for value in observed]
        written = _read(low) if low else None, _read(high) if high else None
        pairs = zip(values, observed, strict=True)
        if all(_sides(_read(text), *written) == _sides(value, lower, upper) for text, value in pairs):
            break
    return Shown(low, high, values, usual + more)

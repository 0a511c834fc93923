"""Cells that hold more than a number: 45.0 H, 12*, 92%, 41.2 ± 4.1, 3/50 (6%) and <0.5."""

import re

_NUMBER = r"[-+−–]?[\d.,](?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?"
# High and low, footnote signs and footnote letters. Other letters may be units, and 10³ is a power.
_FLAG = r"[HL]{1,2}|[a-c]|[*†‡§#↑↓!]+|[(\[](?:[HL]{1,2}|[a-z*])[)\]]|\[[\w,*]{1,3}\]|[¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]+⁾?"
_FLAGS = rf"(?P<flag>(?: ?(?:{_FLAG})){{0,3}})"
_FRACTION = r"(?P<events>\d+) ?(?:/|of) ?(?P<total>\d+)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?!10[¹²³⁴-⁹])(?P<value>{_NUMBER}) ?(?P<percent>%)?(?: ?(?:±|\+/?-) ?(?P<spread>{_NUMBER}) ?%?)?{_FLAGS}",
        rf"{_FRACTION}(?: ?[(\[]{_NUMBER} ?%?[)\]])?{_FLAGS}",
        rf"{_FRACTION}{_FLAGS} ?[(\[]{_NUMBER} ?%?[)\]]",
        rf"{_NUMBER} ?% ?\({_FRACTION}\){_FLAGS}",
        rf"(?P<value>\d+) ?\({_NUMBER} ?%\){_FLAGS}",
        rf"(?:[<>]=?|[≤≥≦≧\uff1c\uff1e]) ?(?P<bound>{_NUMBER}) ?%?{_FLAGS}",
    )
]


def part_of(text: str, part: str) -> str:
    """The text of one part of a cell, or "" if it has none.

    The parts are the `value`, its `spread`, its `percent` sign and its `flag`; the `events` and the `total` of a
    fraction, where any other value counts as events; and the `bound` of a censored value.
    """
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            return (parts.get(part) or (part == "events" and parts.get("value")) or "").strip()
    return ""


def last_place(text: str) -> float:
    """The worth of a value's last written digit: 0.01 for 6.12%."""
    written = re.search(r"(?:[.,](\d*))?(?:[eE]([-+]?\d{1,2}))?$", part_of(text, "value"))
    assert written
    return 10.0 ** (int(written[2] or 0) - len(written[1] or ""))

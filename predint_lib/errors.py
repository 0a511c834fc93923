"""What the product tells users: errors that stop a study or a series, and notes that travel with the limits."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from predint_lib.common.fixes import Edit, Fix, as_fix, setting, with_fix
from predint_lib.common.note_codes import check_of


class InputError(ValueError):
    """Bad data or arguments. The message names the place and the remedy, and is shown without a traceback."""

    def __init__(self, message: str = "", fix: Iterable[Edit] = ()) -> None:
        super().__init__(message)
        self.message, self.fix = message, as_fix(fix)

    def __str__(self) -> str:
        return with_fix(self.message, self.fix)


class ConfigError(InputError):
    """Bad config or usage, found before anything is touched."""


class NoLimitsError(InputError):
    """The values are valid, but this series cannot support limits."""


class PredintWarning(UserWarning):
    """A statistical caveat on limits that were computed."""


@dataclass(frozen=True)
class Note:
    """A remark on a result, or a warning if it has advice.

    `text` and `advice` are plain words that need no knowledge of the config. `fix` holds the edits that follow the
    advice, whose last sentence describes them.
    """

    code: str
    text: str
    advice: str = ""
    day: float | None = None  # since 1970, where it is about one date
    reason: str = ""  # why a person acknowledged what was a warning
    series: str = ""  # the labels of the series that it is about, a line for each; blank for all
    fix: Fix = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "fix", as_fix(self.fix))

    @property
    def remedy(self) -> str:
        """The advice, with its fix as config lines."""
        return with_fix(self.advice, self.fix) if self.advice else ""

    @property
    def is_warning(self) -> bool:
        return bool(self.advice)

    @property
    def check(self) -> str:
        """The name that people see. Several codes may share one."""
        return check_of(self.code)

    def worded(self, style: Callable[[str, object], str] = setting) -> str:
        """The whole note, with its fix as config lines, or in another style such as the library's arguments."""
        if self.reason:
            return f"{self.text} Acknowledged: {self.reason}"
        return with_fix(f"{self.text} {self.advice}".strip(), self.fix, style)

    def __str__(self) -> str:
        return self.worded()

    def about(self, keys: Iterable[Mapping[Any, str]]) -> "Note":
        """For only the series with these labels."""
        return replace(self, series="\n".join(json.dumps(list(key.values())) for key in keys))

    def concerns(self, key: Mapping[str, str]) -> bool:
        return not self.series or f"\n{json.dumps(list(key.values()))}\n" in f"\n{self.series}\n"

    def acknowledged(self, reasons: Mapping[str, str]) -> "Note":
        """A remark in place of this warning, if `reasons` has a person's reason under its code or its check."""
        name = self.code if self.code in reasons else self.check
        return replace(self, advice="", fix=(), reason=reasons[name]) if self.advice and name in reasons else self


def one_per_check(notes: Iterable[Note]) -> list[Note]:
    """Joins the warnings of one check that have different causes and the same fix."""
    kept: list[Note] = []
    for note in notes:
        for at, other in enumerate(kept):
            is_twin = other.check == note.check and other.code != note.code and other.fix == note.fix
            if is_twin and note.fix and note.is_warning and other.is_warning:
                kept[at] = replace(other, text=f"{other.text} {note.text}")
                break
        else:
            kept.append(note)
    return kept


def listing(items: Sequence[object], most: int = 6, separator: str = ", ") -> str:
    shown = separator.join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def _bare(name: str) -> str:
    """Without punctuation and leading zeros: S-04 is S4."""
    return re.sub(r"[\W_]+|(?<!\d)0+(?=\d)", "", name.casefold())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    respelt = [each for each in by_folded if _bare(each) == _bare(name) != ""]
    nearest = respelt[:1] if len(respelt) == 1 else get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {listing([repr(candidate) for candidate in by_folded.values()], 12)}." if by_folded else ""


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"

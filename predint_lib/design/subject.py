"""How a series is shown to people: its name, scale, unit, digits and words. Each kind of outcome has its own class.

Pages, documents and figures ask the subject, and never which kind it is. Result files keep the model's own scale.
This module imports no NumPy, so that a night without changes can write its index quickly.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from predint_lib.common.digits import (
    decimals_for,
    exact,
    limit_decimals,
    mean_decimals,
    recorded_decimals,
    span,
    typical,
    whole_inside,
)
from predint_lib.common.scales import Scale

Ends = tuple[float | None, float | None]

# In a header such as "No. of plates scored", these words do not say what is counted.
_FILLERS = re.compile(r"\b(n|no|nr|num|number|of|totals?|scored|counted|examined|evaluated|analy[sz]ed)\b")
_PER_ONE = re.compile(r"(?:[\s(]+per\s+|\s*/\s*)([^\W\d]+)\)?$")
_ON_PLATES = re.compile("revertant|colon(y|ies)", re.IGNORECASE)


def plural_noun(header: str) -> str:
    """What a column of sizes counts, such as "cells"; empty if its header does not say."""
    words = " ".join(_FILLERS.sub("", re.sub(r"[\W_]+", " ", header.lower())).split())
    return words if re.fullmatch(r"[a-z ]{2,30}[a-rt-z]s|mice|fish", words) else ""


@dataclass(frozen=True)
class Subject:
    """Measurements, which are shown as they are."""

    response: str
    unit: str = ""
    scale: Scale = field(default_factory=Scale)
    of_means: bool = False
    rows_are_means: bool = False  # each value is itself the mean of a group of unknown size
    title: str = ""  # the series in words, such as "Revertants, TA98, +S9"
    member: str = ""  # what one row is about, such as "animal" or "plate", where that is known
    decimals: int = 2  # of single values
    mean_decimals: int = 2

    is_summed: ClassVar[bool] = False  # whether a value is the total of a whole group
    tally_name: ClassVar[str] = ""  # the heading of what `tally` gives

    @classmethod
    def of_row(cls, response: str, size: float | None, size_column: str) -> Self:
        """For a row of a result file, whose series is not at hand."""
        return cls(response, of_means=size is not None)

    def on_scale(self, per: float | str | None, size_column: str) -> Self:
        """With the scale that the study asks for, and the name under which people know its column of sizes."""
        return self

    def with_digits(self, values: Sequence[float], sizes: Sequence[float]) -> Self:
        """With the decimals that suit these values, which are on the scale shown."""
        own, usual = recorded_decimals(values), mean_decimals(values)
        if own is not None and own > usual:
            # One study with a finer balance must not give its digits to all the others.
            own = max(recorded_decimals(values, share=0.5) or 0, usual)
        return replace(self, decimals=usual if own is None else own, mean_decimals=max(usual, own or 0))

    def as_counted(self, size: float) -> Self:
        """On the scale of the result files, for groups that all have this size."""
        return self

    def with_row_digits(self, lower: float | None, upper: float | None, size: float | None) -> Self:
        """With the decimals that suit these limits, where the history is not at hand."""
        return replace(self, mean_decimals=limit_decimals(lower, upper))

    def shown(self, value: Any, size: Any) -> Any:
        """A value, or an array of them, on the scale that people read."""
        return value

    def attainable(self, lower: float | None, upper: float | None) -> Ends:
        """The limits as the least and the greatest value that can occur inside them."""
        return lower, upper

    def shown_ends(self, lower: float | None, upper: float | None, size: float | None) -> Ends:
        least, most = (None if end is None else self.shown(end, size or 1) for end in self.attainable(lower, upper))
        return least, most

    def tally(self, value: float, size: float) -> str:
        """A value as it was counted, where people read that beside the scale shown."""
        return ""

    def tally_limits(self, lower: float | None, upper: float | None) -> str:
        return ""

    def value_words(self, written: str, value: float, size: float | None) -> str:
        """A written value with its unit, and as it was counted where people read that too: "4% (2/50)"."""
        tally = self.tally(value, size or 1)
        return self.quantity(written) + f" ({tally})" * bool(tally)

    def outside_the_others(self, values: Any, sizes: Any, settings: Any) -> Any:
        """Whether each past group lies outside approximate limits from the rest."""
        from predint_lib.stats.track_record import means_outside

        return means_outside(self.scale.forward(values), settings)

    @property
    def limit_decimals(self) -> int:
        return self.mean_decimals

    @property
    def possible(self) -> tuple[float, float]:
        return self.scale.floor, math.inf

    @property
    def shown_unit(self) -> str:
        return self.unit

    def headed(self, name: str) -> str:
        """A heading with the unit: "Limits (g)" or "Revertants per plate"."""
        if (unit := self.shown_unit) and (f"({unit})" in name or f"[{unit}]" in name):
            return name
        return f"{name} {unit}" if unit.startswith("per ") else f"{name} ({unit})" if unit else name

    @property
    def with_unit(self) -> str:
        return self.headed(self.response)

    def quantity(self, text: str) -> str:
        """A written number or span, with the unit."""
        if self.shown_unit == "%":
            return re.sub(r"(?<=\d)(?= to |$)", "%", text)
        return f"{text} {self.shown_unit}".strip()

    @property
    def is_of_groups(self) -> bool:
        return self.of_means

    @property
    def other_mean(self) -> str:
        """The name of the mean that is judged, where it is not the arithmetic one."""
        return self.scale.mean_name if self.of_means and self.scale else ""

    @property
    def statistic(self) -> str:
        """What is judged of a group: "mean" or "count"; empty where single values are."""
        return self.scale.mean_name if self.of_means else ""

    @property
    def value_noun(self) -> str:
        """What the value of a group is called in a heading."""
        return self.scale.mean_name.capitalize()

    @property
    def size_name(self) -> str:
        """The heading of a column of sizes; empty where a group's size means nothing."""
        return f"{self.member.capitalize()}s" if self.member else "n"

    def sized(self, size: str) -> str:
        """What follows the word "group"."""
        return f" of {size}" if self.of_means else ""

    def held_for(self, lower: float | None, upper: float | None, size: float | None) -> str:
        """What one pair of limits is for, in a few words."""
        if self.of_means:
            return f"{self.statistic} of {exact(size or 1)}" + f" {self.member}s" * bool(self.member)
        return "a group’s mean" if self.rows_are_means else f"one {self.member or 'value'}"

    @property
    def limits_remark(self) -> str:
        name = self.other_mean
        return name and f"Verdicts are for the {name}, which is not the mean in the study’s own tables."


@dataclass(frozen=True)
class SummedSubject(Subject):
    """Whole numbers, one for each group, which are shown per so much of the group's size."""

    size_column: str = ""
    per: float = 1
    per_name: str = ""  # of one unit of size, where the study gives it

    is_summed = True

    @classmethod
    def of_row(cls, response: str, size: float | None, size_column: str) -> Self:
        return cls(response, size_column=size_column)

    def on_scale(self, per: float | str | None, size_column: str) -> Self:
        named = replace(self, size_column=self.size_column and (size_column or self.size_column))
        return replace(named, per=1, per_name=per) if isinstance(per, str) else replace(named, per=per or self.per)

    def with_digits(self, values: Sequence[float], sizes: Sequence[float]) -> Self:
        """Enough to tell one event from the next in the largest group, up to three digits."""
        steps = [self.per / size for size in sizes if size > 0] or [1]
        finest = max(min(decimals_for(min(steps), 1), decimals_for(typical(values))), 1)
        decimals = finest if any(step % 1 for step in steps) else 0
        return replace(self, decimals=decimals, mean_decimals=max(finest, decimals_for(typical(values), 2)))

    def as_counted(self, size: float) -> Self:
        return replace(self, per=size)

    def with_row_digits(self, lower: float | None, upper: float | None, size: float | None) -> Self:
        ends = [end for end in self.shown_ends(lower, upper, size) if end is not None]
        return self.with_digits([sum(ends) / 2], [size or 1])

    def shown(self, value: Any, size: Any) -> Any:
        return value * self.per / size

    def attainable(self, lower: float | None, upper: float | None) -> Ends:
        return whole_inside(lower, upper)

    def outside_the_others(self, values: Any, sizes: Any, settings: Any) -> Any:
        from predint_lib.stats.track_record import counts_outside

        return counts_outside(values, sizes, math.isfinite(self.possible[1]), settings)

    @property
    def limit_decimals(self) -> int:
        return self.decimals

    @property
    def possible(self) -> tuple[float, float]:
        return 0, math.inf

    @property
    def is_of_groups(self) -> bool:
        return True

    @property
    def statistic(self) -> str:
        return "count"

    @property
    def size_noun(self) -> str:
        """In the plural; empty if nothing says what the sizes count."""
        if self.per_name:
            return self.per_name.removesuffix("s") + "s"
        return plural_noun(self.size_column) if self.size_column else self.member and f"{self.member}s"

    @property
    def _per_words(self) -> str:
        several = self.size_noun or f"units of {self.size_column}".removesuffix(" of ")
        one = self.per_name or ("mouse" if several == "mice" else re.sub(r"s(?= of |$)", "", several, count=1))
        return f"per {one}" if self.per == 1 else f"per {exact(self.per)} {several}"

    @property
    def size_name(self) -> str:
        return self.size_noun.capitalize() or self.size_column


@dataclass(frozen=True)
class CountSubject(SummedSubject):
    """Counts. Those over several plates, or any other exposure, are shown per one."""

    has_sizes: bool = False

    @classmethod
    def of_row(cls, response: str, size: float | None, size_column: str) -> Self:
        return cls(response, size_column=size_column, has_sizes=bool(size_column) or size not in (None, 1))

    def on_scale(self, per: float | str | None, size_column: str) -> Self:
        scaled = super().on_scale(per, size_column)
        if self.size_column or scaled.per != 1:
            return scaled
        # The header may say it: "Revertants/plate", or "Revertants (rev/plate)".
        if found := _PER_ONE.search(self.unit):
            return replace(scaled, unit="", per_name=scaled.per_name or found[1])
        if (found := _PER_ONE.search(self.response)) and found.start():
            return replace(scaled, response=self.response[: found.start()], per_name=scaled.per_name or found[1])
        return scaled

    @property
    def size_noun(self) -> str:
        unnamed = "plates" if _ON_PLATES.search(self.response) else "replicates"
        return super().size_noun or ("" if self.size_column else unnamed)

    @property
    def _is_rate(self) -> bool:
        return bool(self.has_sizes or self.per_name or self.per != 1)

    @property
    def shown_unit(self) -> str:
        return f"{self.unit} {self._per_words}".strip() if self._is_rate else self.unit

    @property
    def value_noun(self) -> str:
        return "Count"

    @property
    def size_name(self) -> str:
        return super().size_name if self.has_sizes else ""

    def sized(self, size: str) -> str:
        if not self.has_sizes:
            return ""
        noun = self.size_noun.removesuffix("s" * (size == "1"))
        return f" of {size} {noun}" if noun else f" with {self.size_column} = {size}"

    def held_for(self, lower: float | None, upper: float | None, size: float | None) -> str:
        return self.sized(exact(size or 1)).split(" ", 2)[-1] or "one count"


@dataclass(frozen=True)
class ShareSubject(SummedSubject):
    """Events out of a total, which are shown as percentages."""

    per: float = 100

    tally_name = "Affected / examined"

    def tally(self, value: float, size: float) -> str:
        """A size that is adjusted for survival need not be whole."""
        return f"{exact(value)}/{exact(round(size, 1))}"

    def tally_limits(self, lower: float | None, upper: float | None) -> str:
        least, most = ("" if end is None else exact(round(end, 2)) for end in self.attainable(lower, upper))
        return span(least, most)

    @property
    def possible(self) -> tuple[float, float]:
        return 0, self.per

    @property
    def size_noun(self) -> str:
        return super().size_noun or ("" if self.size_column else "animals")

    @property
    def shown_unit(self) -> str:
        if self.per == 100:
            return "%"
        return self._per_words if self.size_noun else f"per {exact(self.per)}"

    @property
    def value_noun(self) -> str:
        return "Rate"

    @property
    def size_name(self) -> str:
        return self.size_noun.capitalize() or "Examined"

    def sized(self, size: str) -> str:
        """Animals need no naming, but 24,000 cells must not pass for a group's size."""
        return f" of {size}" if self.size_noun in ("", "animals") else f" of {size} {self.size_noun}"

    def held_for(self, lower: float | None, upper: float | None, size: float | None) -> str:
        return self.tally_limits(lower, upper) + self.sized(exact(round(size or 1, 1)))

"""What each column of a table shows, and how columns relate."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.drafting.questions import Option
from predint_lib.errors import counted, listing
from predint_lib.reading.cells import is_missing, part_of
from predint_lib.reading.rows import Rows

MOSTLY = 0.8  # leaves room for stray cells and odd experiments
FEW = 12  # the most labels that a column of outcomes, flags or conditions has
_CHANCE = 0.001  # low, since many columns are tried
_SAMPLED = 200  # labels that are enough to see what a column's labels look like
_WITH_UNIT = re.compile(r"-?\d+([.,]\d+)? [^\d\s]{1,8}")
_SHOWN = 4  # labels in an option's detail
_LONGEST_SHOWN = 30
_LOWEST_CODE = 100  # numbers in blocks from here on are studies' numbers, and below it may be doses or counts


@dataclass(frozen=True, eq=False)
class ColumnKind:
    """What a column is, judged by all its rows."""

    is_numeric: bool
    is_dated: bool
    is_percent: bool
    gaps: list[str]  # how missing cells are written
    origin: str  # "heading" if it is made of the headings of blocks, "part" if of the names of sheets or files
    title: str  # its name, without a mark that says whose column it is


@dataclass(frozen=True, eq=False)
class Profile:
    """One column, in all rows or in the controls' rows."""

    name: str
    kind: ColumnKind
    texts: Sequence[str]
    codes: Ints  # positions in `texts`; -1 where a cell is missing
    values: Floats  # NaN where a cell is no number
    parent: "Profile | None" = None

    @classmethod
    def of(cls, rows: Rows, name: str, origin: str = "", title: str = "") -> "Profile":
        cells, every = rows.cells[name], np.ones(len(rows), bool)
        texts, codes = cells.categories.tolist(), cells.codes.astype(np.int64)
        wordy = [at for at, text in enumerate(texts) if not text[:1].isdigit()]
        missing = [at for at in wordy if is_missing(texts[at])]
        censored = [at for at in wordy if texts[at][:1] != "-" and part_of(texts[at], "bound")]
        filled = ~np.isin(codes, missing)
        is_numeric = not origin and rows.numeric_share(name, filled & ~np.isin(codes, censored)) >= MOSTLY
        # Any number from 1900 to 2199 reads as a year, so numbers are dates only by their column's name.
        is_named = vocabulary.meaning(name, loosely=False) == "date" or vocabulary.reads_as(vocabulary.DATED, name)
        is_dated = not origin and (is_named or not is_numeric) and _holds_dates(rows, name, codes, filled)
        has_signs = is_numeric and np.mean([text.endswith("%") for text in texts[:_SAMPLED] if text] or 0) > 0.5
        # Among labels, Na is sodium and a dash may stand against a plus.
        said = (texts[at] for at in pd.unique(codes[filled]))
        if not (is_numeric or is_dated or all(vocabulary.reads_as(vocabulary.YES_OR_NO, text) for text in said)):
            missing = [at for at in missing if not texts[at]]
        gaps = [texts[at] for at in missing if (codes == at).any()]
        is_percent = bool(vocabulary.PERCENT.search(name) or has_signs)
        kind = ColumnKind(is_numeric, is_dated, is_percent, gaps, origin, title or name)
        values = rows.numbers(name, every, lenient=True)
        return cls(name, kind, texts, np.where(np.isin(codes, missing), -1, codes), values)

    def __getitem__(self, rows: Bools) -> "Profile":
        return replace(self, codes=self.codes[rows], values=self.values[rows], parent=self.whole)

    @property
    def whole(self) -> "Profile":
        """The column in all rows."""
        return self.parent or self

    @property
    def is_numeric(self) -> bool:
        return self.kind.is_numeric

    @cached_property
    def _present(self) -> Ints:
        return pd.unique(self.codes[self.codes >= 0])

    @property
    def size(self) -> int:
        """The number of its labels."""
        return len(self._present)

    @cached_property
    def levels(self) -> list[str]:
        """Its labels, in the order in which they first stand."""
        return [self.texts[at] for at in self._present.tolist()]

    @cached_property
    def counts(self) -> dict[str, int]:
        return dict(zip(self.levels, np.bincount(self.codes + 1)[self._present + 1].tolist(), strict=True))

    @cached_property
    def sample(self) -> list[str]:
        return [self.texts[at] for at in self._present[:_SAMPLED]]

    @cached_property
    def numbers(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def filled(self) -> float:
        return float((self.codes >= 0).mean())

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and bool(len(self.numbers)) and not ((self.numbers % 1 > 0) | (self.numbers < 0)).any()

    @property
    def is_label(self) -> bool:
        return self.is_whole or not self.is_numeric

    @property
    def is_measured(self) -> bool:
        return bool(vocabulary.MEASURED.search(self.name.replace("_", " ")))

    @property
    def may_be_counts(self) -> bool:
        return self.whole.is_whole and not (self.kind.is_percent or self.is_measured)

    @cached_property
    def is_yes_or_no(self) -> bool:
        return all(vocabulary.reads_as(vocabulary.YES_OR_NO, text) for text in self.whole.sample)

    @property
    def has_units(self) -> bool:
        """Whether its cells are like `14.3 g`, which the reader takes for text."""
        sample = self.whole.sample
        return len(sample) > 2 * FEW and all(map(_WITH_UNIT.fullmatch, sample))

    @cached_property
    def stem(self) -> str | None:
        """What labels such as S01, S02 and S03 share beside their digits, if they are like that."""
        if self.parent:
            return self.parent.stem
        if self.is_numeric or self.kind.is_dated or self.cells_have("total") or self.cells_have("spread"):
            return None
        if self.has_units:
            return None
        stems = Counter(re.sub(r"\d+", "", text) for text in self.sample if re.search(r"\d", text))
        if stems.total() < max(2, MOSTLY * len(self.sample)):
            return None
        stem, count = stems.most_common(1)[0]
        return stem if 2 * count > stems.total() else None

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its numbers are names, as those of rows, plates or studies are."""
        if self.parent:
            return self.parent.is_numbering
        is_amount = vocabulary.meaning(self.kind.title, loosely=False) in ("total", "others", "exposure")
        if not self.is_whole or self.size < 3 or is_amount or self.name.casefold().endswith(("count", "ies")):
            return False
        numbers, steps = self.numbers, np.diff(self.numbers)
        distinct, counts = np.unique(numbers, return_counts=True)
        if len(steps) > FEW and (steps > 0).all() and np.median(steps) == 1:  # row numbers, some rows deleted
            return True
        if distinct[0] > 0 and np.ptp(distinct) == len(distinct) - 1:  # 1, 2, 3: in order, or each equally often
            in_order = len(steps) > 4 and bool(((steps == 0) | (steps == 1) | (numbers[1:] == 1)).all())
            return in_order or bool(counts.min() == counts.max() > 1)
        in_blocks = np.count_nonzero(steps) + 1 == len(distinct) and np.median(counts) > 2
        is_long_code = all(re.fullmatch(r"\d{8,}", text) for text in self.sample)
        return bool(in_blocks and distinct[0] >= _LOWEST_CODE) or is_long_code

    @cached_property
    def meaning(self) -> str:
        """By its values where they say it, else by its name, else by what its labels share, as in `Day 7`."""
        if self.parent:
            return self.parent.meaning
        if self.kind.is_dated:
            return "date"
        # Counts may be taken over an exposure, so only the rows can tell whether that is a condition.
        if self.is_schedule and vocabulary.meaning(self.kind.title, loosely=False) != "exposure":
            return "day"
        if self.is_numeric and self.is_named(vocabulary.DAY_OF_DEATH):
            return "day of death"
        for name, pattern in (("sex", vocabulary.SEX), ("dose", vocabulary.DOSE)):
            if 0 < self.size <= 2 * FEW and all(vocabulary.reads_as(pattern, text) for text in self.sample):
                return name
        shared = vocabulary.meaning(self.stem, loosely=False) if self.stem and len(self.stem) > 2 else ""
        if self.kind.origin:
            own = "part" if self.kind.origin == "part" else "group" if self.matching(vocabulary.CONTROL) else "test"
            return shared if shared in ("study", "run", "dose", "group") else own
        if self.size <= FEW and 2 * len(self.matching(vocabulary.FATE)) >= max(self.size, 1):
            return "fate"
        if self.size == 2 and self.is_yes_or_no and self.is_named(vocabulary.EXPOSED):
            return "group"
        named = vocabulary.meaning(self.kind.title, loosely=not self.is_numeric or self.is_numbering)
        if not named and self.is_numeric:
            named = "dose" if self._holds_doses else _numeric_meaning(self.kind.title)
        return shared or named if named in ("", "test") else named

    @property
    def is_schedule(self) -> bool:
        """Whether it holds a few planned times, such as those of sampling."""
        return self.whole.size <= FEW and self.is_named(vocabulary.SCHEDULE)

    @property
    def _holds_doses(self) -> bool:
        """By a word of its name; or by being 0 and a few levels of growing steps, each in equally many rows."""
        if 2 * self.size > len(self.numbers):
            return False
        levels, counts = np.unique(self.numbers, return_counts=True)
        is_balanced = 3 < len(levels) <= FEW and counts[1:].min() > max(MOSTLY * counts[1:].max(), 2)
        is_planned = is_balanced and levels[0] == 0 and levels[-1] - levels[-2] > 2 * levels[1]
        # `High dose`, `Dose 10` and `Dead in group` hold results.
        is_result = vocabulary.meanings(self.name) & {"group", "statistic", "mean"} or self.is_named(vocabulary.HARM)
        is_result = is_result or any(map(str.isdigit, vocabulary.words(self.name)))
        return bool(is_planned or (vocabulary.is_dose(self.kind.title) and not is_result))

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        return vocabulary.reads_as(pattern, self.kind.title)

    def cells_have(self, part: str) -> bool:
        """Whether most have a `total`, as in 3/50, or a `spread`, as in 41.2 ± 4.1."""
        sample = self.whole.sample[:FEW]
        return not self.kind.is_dated and 2 * sum(bool(part_of(text, part)) for text in sample) > len(sample)

    def matching(self, pattern: re.Pattern[str]) -> list[str]:
        """Of its commonest labels, those that read as the pattern. A control's label is never a rare one."""
        labels = self.sample
        if self.size > _SAMPLED:
            labels = [self.texts[at] for at in np.argsort(-np.bincount(self.codes + 1)[1:], kind="stable")[:_SAMPLED]]
        return [text for text in labels if vocabulary.reads_as(pattern, text)]

    def holds(self, labels: Iterable[str]) -> Bools:
        wanted = set(labels)
        return np.isin(self.codes, [at for at, text in enumerate(self.texts) if text in wanted])

    @cached_property
    def option(self) -> Option:
        """The column as a question offers it, with its own values and counts."""
        if self.is_numeric and self.size > FEW and len(self.numbers):
            detail = f"{counted(len(self.numbers), 'number')} from {self.numbers.min():g} to {self.numbers.max():g}"
        else:
            rows = np.bincount(self.codes + 1)
            shown = [f"{shortened(self.texts[at])} ({rows[at + 1]:,})" for at in self._present[:_SHOWN]]
            detail = f"{counted(self.size, 'value')}: {listing(shown)}{', …' * (self.size > _SHOWN)}"
        return Option(self.name, self.name, detail)


def _holds_dates(rows: Rows, name: str, codes: Ints, filled: Bools) -> bool:
    tried = filled & np.isin(codes, pd.unique(codes[filled])[: 10 * _SAMPLED])
    return bool(np.isfinite(rows.days(name, tried, lenient=True)).sum() > MOSTLY * tried.sum())


def _numeric_meaning(name: str) -> str:
    """For a name such as `conc_ug_L` or `temperature_c`: that of its first word, if the rest is a unit."""
    if vocabulary.reads_as(vocabulary.CODED, name):
        return "fact"
    first, *rest = vocabulary.words(name) or [""]
    found = vocabulary.meaning(first, loosely=False)
    return found if found in ("dose", "day", "fact") and all(len(word) <= 3 and word.isalpha() for word in rest) else ""


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"


def names(columns: Iterable[Profile]) -> list[str]:
    return [each.name for each in columns]


def options(*columns: Iterable[Profile | None]) -> list[Option]:
    """Each column once, in the order given."""
    return list({each.name: each.option for some in columns for each in some if each}.values())


class Columns:
    """A table's columns. The `free` ones have no role yet. Copies share what was worked out."""

    def __init__(self, profiles: Sequence[Profile], rows: int) -> None:
        self.all, self.rows = {each.name: each for each in profiles}, rows
        self.free = [each for each in profiles if each.size]
        self._cells: dict[tuple[str, ...], Ints] = {}
        self._parts: dict[bytes, Columns] = {}

    def among(self, rows: Bools) -> "Columns":
        """The same columns in only these rows. The last choice of rows is kept, since most answers leave it alone."""
        if rows.all():
            return copy(self)
        if (key := np.packbits(rows).tobytes()) not in self._parts:
            self._parts.clear()
            self._parts[key] = Columns([each[rows] for each in self.all.values()], int(rows.sum()))
        part, free = copy(self._parts[key]), set(names(self.free))
        part.free = [each for each in part.free if each.name in free]
        return part

    def named(self, *meanings: str) -> list[Profile]:
        return [each for meaning in meanings for each in self.free if each.meaning == meaning]

    def numbers(self, *meanings: str) -> list[Profile]:
        return [each for each in self.named(*meanings) if each.is_numeric and not each.is_numbering]

    def take(self, *columns: Profile | None) -> None:
        taken = set(names(filter(None, columns)))
        self.free = [each for each in self.free if each.name not in taken]

    def cells(self, *columns: Profile | None) -> Ints:
        """One code for each combination of these columns."""
        given = [each for each in columns if each]
        if not given:
            return np.zeros(self.rows, dtype=np.int64)
        if (key := tuple(names(given))) not in self._cells:
            if len(self._cells) > 3 * FEW:  # each is as long as the table
                self._cells.clear()
            last = given[-1]
            self._cells[key] = pd.factorize(self.cells(*given[:-1]) * (len(last.texts) + 1) + last.codes + 1)[0]
        return self._cells[key]

    def count(self, *columns: Profile | None) -> int:
        return int(self.cells(*columns).max()) + 1

    def varies(self, column: Profile, *within: Profile | None) -> float:
        """The share of the combinations of `within` in which the column has several values."""
        filled, count = column.codes >= 0, self.count(*within)
        cells, codes, one = self.cells(*within)[filled], column.codes[filled], np.zeros(count, np.int64)
        one[cells] = codes
        return float((np.bincount(cells[codes != one[cells]], minlength=count) > 0).mean())

    def repeated(self, *columns: Profile | None) -> float:
        """The share of the combinations of these columns that have several rows."""
        return float((np.bincount(self.cells(*columns)) > 1).mean())

    def overlap(self, column: Profile, values: Floats, *series: Profile) -> bool:
        """Whether its levels' values overlap, as those of experiments do, and those of analytes or organs hardly."""
        ranks = pd.Series(values).groupby(self.cells(*series)).rank(pct=True)
        return not ranks.groupby(self.cells(*series, column)).var().mean() < 0.25 * ranks.var()

    def explains(self, column: Profile, values: Floats, series: list[Profile], block: Profile | None = None) -> bool:
        """Whether the values differ between the column's levels within series, in the same way in every block.

        It is the F test of a randomised block design on ranks, with the mean of each block and level as its unit.
        """
        keys = {
            "series": self.cells(*series),
            "block": self.cells(*series, block),
            "level": self.cells(*series, column),
        }
        rows = pd.DataFrame(keys | {"y": values}).dropna()
        rows["y"] = rows.groupby("series")["y"].rank(pct=True)
        if block:
            rows = rows.groupby(list(keys), as_index=False).mean()
        centred = rows["y"] - rows.groupby("block")["y"].transform("mean")
        between = float((centred.groupby(rows["level"]).transform("mean") ** 2).sum())
        within = max(float((centred**2).sum()) - between, 1e-12)
        df_between = rows["level"].nunique() - rows["series"].nunique()
        df_within = len(rows) - rows["block"].nunique() - df_between
        if min(df_between, df_within) < 1:
            return False
        return bool(fdtrc(df_between, df_within, between / df_between / (within / df_within)) < _CHANCE)

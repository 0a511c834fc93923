"""What each column of a table shows, and how columns relate."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.reading.cells import is_missing, part_of
from predint_lib.reading.table import Table

MOSTLY = 0.8
_CHANCE = 0.001


@dataclass(frozen=True, eq=False)
class Profile:
    """One column."""

    name: str
    texts: pd.Series  # categorical; NaN where a cell is missing
    values: Floats  # NaN where a cell is no number
    gaps: list[str]  # how missing cells are written
    is_numeric: bool
    is_dated: bool
    is_percent: bool
    origin: str  # "heading" if it is made of the headings of blocks, "part" if of the names of sheets or files

    @classmethod
    def of(cls, table: Table, name: str, origin: str) -> "Profile":
        cells = table.labels(name)
        gaps = [text for text in cells.unique() if is_missing(text)]
        filled = cells[~cells.isin(gaps)]
        censored = [text for text in cells.cat.categories if part_of(text, "bound")]
        is_numeric = not origin and table.numeric_share(name, filled[~filled.isin(censored)]) >= MOSTLY
        # Any number from 1900 to 2199 reads as a year, so numbers are dates only by their column's name.
        may_be_dates = (
            not is_numeric
            or vocabulary.meaning(name, loosely=False) == "date"
            or vocabulary.reads_as(vocabulary.DATED, name)
        )
        days = table.dates(name, filled, lenient=True) if may_be_dates and not origin else np.array([], "datetime64[D]")
        is_dated = int((~np.isnat(days)).sum()) > MOSTLY * len(filled)
        signs = table.numbers(name, filled, lenient=True, part="percent") if is_numeric else np.zeros(1)
        is_percent = bool(vocabulary.PERCENT.search(name) or np.nansum(signs) > MOSTLY * len(filled))
        # Among labels, Na is sodium and a dash may stand against a plus.
        is_plain_text = not (
            is_numeric or is_dated or all(vocabulary.reads_as(vocabulary.YES_OR_NO, text) for text in filled.unique())
        )
        gaps = [text for text in gaps if not text or not is_plain_text]
        values = table.numbers(name, cells, lenient=True)
        return cls(name, cells.cat.remove_categories(gaps), values, gaps, is_numeric, is_dated, is_percent, origin)

    def __getitem__(self, rows: Bools) -> "Profile":
        return replace(self, texts=self.texts[rows], values=self.values[rows])

    @cached_property
    def levels(self) -> list[str]:
        return list(self.texts.dropna().unique())

    @cached_property
    def numbers(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def filled(self) -> float:
        return float(self.texts.notna().mean())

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
        return self.is_whole and not (self.is_percent or self.is_measured)

    @cached_property
    def stem(self) -> str | None:
        """What labels such as S01, S02 and S03 share beside their digits, if they are like that."""
        stems = Counter(re.sub(r"\d+", "", text) for text in self.levels if re.search(r"\d", text))
        is_value = self.is_numeric or self.is_dated or self.cells_have("total")
        if is_value or stems.total() < max(2, MOSTLY * len(self.levels)):
            return None
        stem, count = stems.most_common(1)[0]
        return stem if 2 * count > stems.total() else None

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its numbers are names."""
        is_named = self.meaning in ("total", "others", "exposure") or self.name.casefold().endswith(("count", "ies"))
        if not self.is_whole or len(self.levels) < 3 or is_named:
            return False
        numbers, steps = self.numbers, np.diff(self.numbers)
        distinct, counts = np.unique(numbers, return_counts=True)
        if distinct[0] > 0 and np.ptp(distinct) == len(distinct) - 1:  # 1, 2, 3: in order, or each equally often
            in_order = len(steps) > 4 and bool(((steps == 0) | (steps == 1) | (numbers[1:] == 1)).all())
            return in_order or bool(counts.min() == counts.max() > 1)
        in_blocks = distinct[0] >= 100 and np.count_nonzero(steps) + 1 == len(distinct) and np.median(counts) > 2
        return bool(in_blocks) or all(re.fullmatch(r"\d{8,}", text) for text in self.levels)

    @cached_property
    def meaning(self) -> str:
        """By its values where they say it, else by its name, else by what its labels share, as in `Day 7`."""
        if self.is_dated:
            return "date"
        for name, pattern in (("sex", vocabulary.SEX), ("dose", vocabulary.DOSE)):
            if self.levels and all(vocabulary.reads_as(pattern, text) for text in self.levels):
                return name
        shared = vocabulary.meaning(self.stem, loosely=False) if self.stem and len(self.stem) > 2 else ""
        if self.origin:
            own = "part" if self.origin == "part" else "group" if self.matching(vocabulary.CONTROL) else "test"
            return shared if shared in ("study", "run", "dose", "group") else own
        named = vocabulary.meaning(self.name, loosely=not self.is_numeric)
        return shared or named if named in ("", "test") else named

    def cells_have(self, part: str) -> bool:
        """Whether most have a `total`, as in 3/50, or a `spread`, as in 41.2 ± 4.1."""
        return not self.is_dated and bool(np.mean([bool(part_of(text, part)) for text in self.levels[:100]]) > 0.5)

    def matching(self, pattern: re.Pattern[str]) -> list[str]:
        return [text for text in self.levels if vocabulary.reads_as(pattern, text)]


def names(columns: Iterable[Profile]) -> list[str]:
    return [each.name for each in columns]


class Columns:
    """A table's columns. The `free` ones have no role yet."""

    def __init__(self, profiles: Sequence[Profile], rows: int) -> None:
        self.all, self.rows = {each.name: each for each in profiles}, rows
        self.free = [each for each in profiles if each.levels]

    def keep(self, rows: Bools) -> None:
        self.all, self.rows = {name: each[rows] for name, each in self.all.items()}, int(rows.sum())
        self.free = [self.all[name] for name in names(self.free) if self.all[name].levels]

    def named(self, *meanings: str) -> list[Profile]:
        return [each for meaning in meanings for each in self.free if each.meaning == meaning]

    def numbers(self, *meanings: str) -> list[Profile]:
        return [each for each in self.named(*meanings) if each.is_numeric and not each.is_numbering]

    def take(self, *columns: Profile | None) -> None:
        taken = names(filter(None, columns))
        self.free = [each for each in self.free if each.name not in taken]

    def cells(self, *columns: Profile | None) -> Ints:
        """One code for each combination of these columns."""
        codes = np.zeros(self.rows, dtype=np.int64)
        for each in filter(None, columns):
            own = each.texts.cat.codes.to_numpy()
            codes = pd.factorize(codes * (len(each.texts.cat.categories) + 1) + own + 1)[0]
        return codes

    def count(self, *columns: Profile | None) -> int:
        return int(self.cells(*columns).max()) + 1

    def varies(self, column: Profile, *within: Profile | None) -> float:
        """The share of the combinations of `within` in which the column has several values."""
        return float((column.texts.groupby(self.cells(*within)).nunique() > 1).mean())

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

"""Makes one row of the rows of each animal, so that repeats are never counted as more animals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import Edit
from predint_lib.common.vocabulary import is_time
from predint_lib.design.levels import by_appearance, combine, first_rows, varies_within
from predint_lib.design.observations import ORDER, Observations
from predint_lib.errors import Note, counted, listing

RepeatRule = Literal["", "mean", "first", "last"]
Merge = Callable[[Observations, Ints], Observations | None]  # see `Outcome.of_animals`


def cluster_words(columns: tuple[str, ...]) -> tuple[str, str]:
    """A cluster in words, and several of them."""
    name = ":".join(columns)
    return ("study", "studies") if "stud" in columns[-1].casefold() else (name, f"levels of {name}")


@dataclass(frozen=True)
class Animals:
    """How rows belong to animals, and animals to clusters."""

    column: str | None = None  # without one, a cluster's rows are the repeats
    within: tuple[str, ...] = ()  # the columns within which an animal's label is its own
    repeats: RepeatRule = ""
    are_modelled: bool = False  # the formula has a term for them, so their rows stay
    cluster_columns: tuple[str, ...] = ()
    mean_over: str = ""  # the column of litters or cages, where a future mean is of their means

    @property
    def noun(self) -> str:
        return "litter" if self.column and vocabulary.is_litter(self.column) else "animal"

    def codes(self, rows: Observations, *also: Ints) -> Ints:
        """One for each animal, in order of appearance. A row with a blank label is an animal of its own."""
        keys = [*also, *(rows.labels[name].codes for name in self.within if name in rows.labels)]
        if self.column:
            labels = rows.column(self.column)
            keys += [labels.codes, np.where(labels.equal(""), np.arange(1, len(rows) + 1), 0)]
        return by_appearance(combine(keys, len(rows)))

    def _chosen(self, rows: Observations, codes: Ints) -> Bools:
        """The first or last rows that have a value. Where none of an animal's has a day, all are chosen."""
        order = np.where(np.isnan(rows.value), np.nan, rows.extras[ORDER]) * (1 if self.repeats == "last" else -1)
        best = np.full(codes.max() + 1, np.nan)
        np.fmax.at(best, codes, order)
        return (order == best[codes]) | np.isnan(best[codes])

    def one_row_each(self, merge: Merge, rows: Observations, *also: Ints) -> tuple[Observations, Ints]:
        """The rows that stand for the animals, and their positions. Rows that differ in `also` are never one."""
        at = np.arange(len(rows))
        if not len(rows) or not (self.column in rows if self.column else self.repeats) or self.are_modelled:
            return rows, at
        covariates = () if self.repeats else (rows.column(name).codes for name in rows.covariates)
        codes = self.codes(rows, *also, *covariates)
        if self.repeats in ("first", "last"):
            at = at[self._chosen(rows, codes)]
            rows, codes = rows[at], by_appearance(codes[at])
        if codes.max() + 1 == len(rows) or (merged := merge(rows, codes)) is None:
            return rows, at
        return merged, at[first_rows(codes)]

    def ties(self, rows: Observations) -> list[Note]:
        """A warning where several rows with different values are an animal's first, or its last."""
        if self.repeats not in ("first", "last") or ORDER not in rows.extras or self.are_modelled or not len(rows):
            return []
        rows = rows[self._chosen(rows, self.codes(rows)) & np.isfinite(rows.value)]
        codes = self.codes(rows)
        if not len(rows) or not (differs := rows.value != rows.value[first_rows(codes)][codes]).any():
            return []
        tied = np.unique(codes[differs])
        owners = counted(len(tied), *(("animal", "animals") if self.column else cluster_words(self.cluster_columns)))
        text = (
            f"In {owners}, several rows tie for the {self.repeats}, and were pooled "
            f"(such as rows {listing(rows.row[codes == tied[0]].tolist())})."
        )
        advice = "Order them by a column that has the time of day, or choose one time point with `where`."
        return [Note("repeated_animal", text, advice)]

    def unsettled(self, rows: Observations) -> list[Note]:
        """A warning where measurements repeat and nothing says what stands for them."""
        if self.column not in rows or self.repeats or self.are_modelled or not len(rows):
            return []
        codes = self.codes(rows)
        if codes.max() + 1 == len(rows):
            return []
        taken = "each of them counts" if rows.covariates else "their mean was taken"
        text = f"{len(rows):,} rows belong to {counted(int(codes.max()) + 1, 'animal')}, and {taken}."
        days = [name for name, each in rows.spare.items() if is_time(name) and varies_within(codes, each.codes)]
        if days:
            day = min(days, key=lambda name: len(rows.spare[name].present()))
            advice = (
                f"If they measure the same thing, set `repeats` to their mean. If they differ by {day!r}, take each "
                f"animal's last, which leaves out up to {counted(len(rows) - int(codes.max()) - 1, 'row')}."
            )
            return [Note("repeated_animal", text, advice, fix=(Edit("repeats", {"last": day}),))]
        advice = (
            "If they are from different days, name that column under `repeats` or `by`. If they measure the same "
            "thing, say that their mean stands for the animal."
        )
        return [Note("repeated_animal", text, advice, fix=(Edit("repeats", "mean"),))]

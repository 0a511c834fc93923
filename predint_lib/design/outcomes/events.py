"""Events out of a total: as counts, as a share of their group, or as animals with yes or no."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import ClassVar, Protocol

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit, recoding
from predint_lib.common.vocabulary import is_animal
from predint_lib.design.animals import Animals
from predint_lib.design.cells import Cells
from predint_lib.design.levels import Labels
from predint_lib.design.observations import ANIMALS, SURVIVORS, Observations
from predint_lib.design.outcomes.base import GroupOutcome
from predint_lib.design.subject import ShareSubject, Subject
from predint_lib.errors import InputError
from predint_lib.stats.groups.data import Groups

_WORDS = dict.fromkeys(("yes", "y", "true", "present", "positive", "pos"), 1.0)
_WORDS |= dict.fromkeys(("no", "n", "false", "absent", "negative", "neg"), 0.0)


class AdjustedSizes(Protocol):
    @property
    def size(self) -> str | None: ...


@dataclass(frozen=True)
class Events(GroupOutcome):
    response: str
    total: str | None = None
    non_events: str | None = None
    survival: AdjustedSizes | None = None

    doubts: ClassVar[tuple[str, ...]] = ("like_endpoints", "blanks_for_zero", "percentages")

    @property
    def adjusted_sizes(self) -> str | None:
        """The column of group sizes that are adjusted for survival already."""
        return self.survival.size if self.survival else None

    @property
    def rows_are_trials(self) -> bool:
        return not (self.total or self.non_events or self.adjusted_sizes)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [self.response, self.adjusted_sizes or self.total, self.non_events])))

    def _yes_or_no(self, cells: Cells, written: Floats) -> Floats:
        texts = cells.texts(self.response)
        said = np.array([_WORDS.get(text.casefold(), np.nan) for text in texts.names])[texts.codes]
        self._refuse_findings(cells, texts)
        events = np.where(np.isnan(said), cells.counts(self.response, np.isnan(said), fractions=True), said)
        remedy = "If it counts the events of a group, name the sizes' column as `total`."
        is_several = (events > 1) & np.isnan(written)
        return cells.unless(events, is_several, self.response, "is not yes or no (1 or 0)", remedy)

    def _refuse_findings(self, cells: Cells, texts: Labels) -> None:
        """A column that is mostly words is a list of findings, not one of yes and no with a stray cell."""

        def is_word(text: str) -> bool:
            return len(text) > 3 and text[0].isalpha() and text.casefold() not in _WORDS

        if 2 * sum(map(is_word, spelt := list(cells.spellings.get(self.response, ())))) >= len(spelt):
            animal = next(filter(is_animal, cells.spellings), None)
            remedy = (
                "If each row is a finding in an animal, the organ goes in `by`, texts for a normal organ other than "
                "NORMAL and UNREMARKABLE in `normal`, and the animal's column in `animal`. Read them as findings."
            )
            fix = (Edit("findings", self.response), *([Edit("animal", animal)] if animal else []), Edit("events"))
            words = np.array(list(map(is_word, texts.names)))[texts.codes]
            cells.refuse(self.response, words, "is not yes or no (1 or 0)", remedy, fix)

    def group_sizes(self, cells: Cells, size: Floats) -> Floats:
        column, remedy, fix = self.columns[-1], "", []
        if self.total and self.total != self.response:
            remedy = "Correct the cell or, if there was nothing to examine, as in a lost litter, read 0 as no value."
            fix = [recoding({column: "0"}, set={column: ""})]
        cells.refuse(column, size == 0, "leaves this group with a size of 0", remedy, tuple(fix))
        return np.where(size == 0, np.nan, size)

    def _totals(self, cells: Cells, column: str) -> Floats:
        try:
            return cells.counts(column)
        except InputError:
            sizes = cells.part(column, "value")
            if column != self.total or not (sizes % 1 > 0).any():
                raise
            remedy = "Correct the cell or, if these sizes are adjusted for survival, say so."
            fix = Edit("survival", {"size": column}), Edit("total")
            cells.refuse(column, sizes % 1 > 0, "is not a whole number, which a group's size must be", remedy, fix)
            raise

    def _read_adjusted(self, cells: Cells, column: str) -> Observations:
        events, sizes = cells.counts(self.response), cells.measurements(column)
        sizes = cells.unless(sizes, sizes <= 0, column, "is no group size: it must be above 0")
        problem = f"is more than the row's adjusted size in {column!r}"
        return Observations.of(cells.unless(events, events > sizes, self.response, problem), sizes)

    def read(self, cells: Cells) -> Observations:
        if self.adjusted_sizes:
            return self._read_adjusted(cells, self.adjusted_sizes)
        column, other = self.response, self.total or self.non_events
        written = cells.part(column, "total")  # the 50 of 3/50
        events = cells.counts(column, fractions=True) if other else self._yes_or_no(cells, written)
        if other and other != column:
            size = self._totals(cells, other) + (events if self.non_events else 0)
            size = cells.unless(size, np.abs(size - written) > 0, column, f"has another total than {other!r} gives")
            size = np.where(np.isnan(size), written, size)
        elif other or cells.has_fractions(column):
            problem = "has no total, as a cell such as 3/50 has"
            size = cells.unless(written, np.isfinite(events) & ~(written > 0), column, problem)
        else:
            return Observations.of(events)
        problem = f"is more than the row's total in {other or column!r}"
        remedy = "Correct the cell or, if the column holds percentages, name it as `percent` in place of `events`."
        return Observations.of(
            cells.unless(events, events > size, column, problem, remedy), self.group_sizes(cells, size)
        )

    def of_animals(self, rows: Observations, animals: Ints) -> Observations | None:
        """Yes/no rows are one trial, with an event if any has one."""
        if not self.rows_are_trials or (rows.size > 1).any():
            return None
        # The animal keeps its size, which is its weight where that is adjusted for survival.
        return replace(rows.heads(animals), value=np.minimum(rows.sums(animals, rows.value)[0], 1))

    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        counted = [name for name in (ANIMALS, SURVIVORS) if name in rows.extras]
        sums = rows.sums(groups, *(rows.extras[name] for name in counted))
        return super().pooled(rows, groups).with_extras(dict(zip(counted, sums, strict=True)))

    def typical_size(self, sizes: Floats) -> float:
        return ceil(super().typical_size(sizes))

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        return ShareSubject(self.response, size_column=self.total or ("total" if self.non_events else ""))

    @property
    def can_be_tested(self) -> bool:
        return not self.adjusted_sizes

    def for_tests(
        self, rows: Observations, group: Ints, doses: Floats, unit: Ints | None, covariates: Floats
    ) -> Groups:
        if ANIMALS in rows.extras:
            return Groups.of("incidences", doses, group, rows.value, unit=unit, weight=rows.size)
        kind = "incidences" if self.rows_are_trials and (rows.size == 1).all() else "proportions"
        return Groups.of(kind, doses, group, rows.value, rows.size, unit=unit)

    def future_words(self, animals: Animals, subject: Subject, sizes: str, of_means: bool) -> str:
        members = f" of {sizes} {animals.noun}s" if self.rows_are_trials and animals.column else subject.sized(sizes)
        return f"the number of {subject.response} in one new group{members}"


# Stored shares carry the error of binary fractions, some in single precision.
_FINEST = 1e-6


def _fitting_counts(exact: Floats, step: Floats, size: Floats) -> Floats:
    """How many counts would be written as this share. `exact` and `step` are in events."""
    reach = step / 2 + _FINEST * np.maximum(size, 1) / 100
    return np.minimum(np.floor(exact + reach), size) - np.maximum(np.ceil(exact - reach), 0) + 1


@dataclass(frozen=True)
class Percentages(Events):
    whole: ClassVar[float] = 100
    doubts = ("like_endpoints", "blanks_for_zero")

    def read(self, cells: Cells) -> Observations:
        assert self.total
        column, size = self.response, self.group_sizes(cells, cells.counts(self.total))
        shares = cells.measurements(column)
        whole = np.where(cells.part(column, "percent") == 1, 100, self.whole)
        remedy = "If the column holds percentages, name it as `percent`." if self.whole == 1 else ""
        shares = cells.unless(shares, (shares < 0) | (shares > whole), column, "is no share of a group", remedy)
        exact, step = shares / whole * size, cells.part(column, "step") / whole
        fitting = _fitting_counts(exact, step * size, size)
        problem = f"is not the share of any whole number out of the row's total in {self.total!r}"
        is_below_1 = self.whole == 100 and not (shares > 1).any()
        remedy = "If the column holds shares from 0 to 1, name it as `proportion`." if is_below_1 else ""
        events = cells.unless(np.rint(exact), fitting < 1, column, problem, remedy)
        # Spreadsheets drop trailing zeros, so beside 0.95, the share 0.9 is 0.90 if a count fits that.
        finest = np.min(step[np.isfinite(events)], initial=1.0)
        is_open = (fitting > 1) & (_fitting_counts(exact, finest * size, size) != 1)
        problem = "fits several counts at the precision to which it is written; the nearest was taken"
        cells.warn("rounded_shares", column, is_open, problem, "Give the counts as `events`, or more digits.")
        return Observations.of(events, size)


@dataclass(frozen=True)
class Proportions(Percentages):
    whole = 1

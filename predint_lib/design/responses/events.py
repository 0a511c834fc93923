"""Events out of a total, or animals with yes or no."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import setting
from predint_lib.common.vocabulary import is_animal
from predint_lib.design.cells import Cells
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.design.responses.base import GroupResponse
from predint_lib.design.subject import Subject

_WORDS = dict.fromkeys(("yes", "y", "true", "present", "positive", "pos"), 1.0)
_WORDS |= dict.fromkeys(("no", "n", "false", "absent", "negative", "neg"), 0.0)


@dataclass(frozen=True)
class Events(GroupResponse):
    response: str
    total: str | None = None
    non_events: str | None = None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [self.response, self.total, self.non_events])))

    def _yes_or_no(self, cells: Cells, written: Floats) -> Floats:
        texts = cells.texts(self.response)
        said = np.array([_WORDS.get(text.casefold(), np.nan) for text in texts.names])[texts.codes]
        self._refuse_findings(cells, texts)
        events = np.where(np.isnan(said), cells.counts(self.response, np.isnan(said), fractions=True), said)
        remedy = "If it counts the events of a group, name the sizes' column as `total`."
        is_count = (events > 1) & np.isnan(written)
        return cells.unless(events, is_count, self.response, "is not yes or no (1 or 0)", remedy)

    def _refuse_findings(self, cells: Cells, texts: Labels) -> None:
        """A column that is mostly words is a list of findings, not one of yes and no with a stray cell."""

        def is_word(text: str) -> bool:
            return len(text) > 3 and text[0].isalpha() and text.casefold() not in _WORDS

        if 2 * sum(map(is_word, spelt := list(cells.spellings.get(self.response, ())))) >= len(spelt):
            animal = next(filter(is_animal, cells.spellings), "ANIMAL_COLUMN")
            remedy = (
                f"If each row is a finding in an animal, write {setting('findings', self.response)} and "
                f"{setting('animal', animal)} in place of `events`, and put the organ in `by`. Texts that stand for a "
                "normal organ, other than NORMAL and UNREMARKABLE, go in `normal`."
            )
            words = np.array(list(map(is_word, texts.names)))[texts.codes]
            cells.refuse(self.response, words, "is not yes or no (1 or 0)", remedy)

    def group_sizes(self, cells: Cells, size: Floats) -> Floats:
        return cells.unless(size, size == 0, self.columns[-1], "leaves this group with a size of 0")

    def read(self, cells: Cells) -> Observations:
        column, other = self.response, self.total or self.non_events
        written = cells.part(column, "total")  # the 50 of 3/50
        events = cells.counts(column, fractions=True) if other else self._yes_or_no(cells, written)
        if other and other != column:
            size = cells.counts(other) + (events if self.non_events else 0)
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
        if self.total or self.non_events or (rows.size > 1).any():
            return None
        summed = self.pooled(rows, animals)
        return replace(summed, value=np.minimum(summed.value, 1), size=np.ones(len(summed)))

    def typical_size(self, sizes: Floats) -> float:
        return ceil(super().typical_size(sizes))

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        return Subject(self.response, is_count=True, is_share=True)

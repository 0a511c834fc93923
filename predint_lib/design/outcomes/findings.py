"""Findings in animals. A row's value says whether it reports any; each series then asks for one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.vocabulary import is_normal, is_not_examined
from predint_lib.design.cells import Cells
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.events import Events

COUNTED = "counted finding"
"""The column with the finding that a row counts for; blank if it only shows that the organ was examined."""

_OUT_OF = re.compile(r"(\d+) of (\d+)")


class GradeScale(Protocol):
    @property
    def column(self) -> str: ...

    @property
    def at_least(self) -> Sequence[str]: ...

    @property
    def ranks(self) -> dict[str, int]: ...


def finding_key(text: str) -> str:
    """Equal for the spellings that are one finding."""
    return " ".join(text.casefold().split())


def is_metastatic(category: str) -> bool:
    return "metasta" in category.casefold()


@dataclass(frozen=True)
class Findings(Events):
    normal: Sequence[str] | None = None
    grade: GradeScale | None = None

    @property
    def columns(self) -> list[str]:
        return [self.response, *([self.grade.column] if self.grade else [])]

    def meaning(self, text: str) -> float:
        """0 for a normal organ, 1 for a finding, and NaN if it was not examined."""
        if is_normal(text) or finding_key(text) in map(finding_key, self.normal or ()):
            return 0
        return np.nan if is_not_examined(text) else 1

    def read(self, cells: Cells) -> Observations:
        texts = cells.texts(self.response)
        value = np.array([self.meaning(text) for text in texts.names], float)[texts.codes]
        value[(value == 1) & cells.texts(COUNTED).equal("")] = 0
        if not self.grade:
            return Observations.of(value)
        ranks = self._ranks(cells, self.grade)
        remedy = "Add it to `grade.order`, where a list holds the names of one grade, or `recode` it."
        value = cells.unless(value, (value == 1) & np.isnan(ranks), self.grade.column, "is no known grade", remedy)
        return replace(Observations.of(value), extras={"grade": ranks})

    @staticmethod
    def _ranks(cells: Cells, grade: GradeScale) -> Floats:
        """0 for a blank. On a scale of five, "2 OF 5" is the second grade whatever its name."""

        def rank(text: str) -> float:
            if text in grade.ranks or is_not_examined(text):
                return grade.ranks.get(text, 0)
            found = _OUT_OF.fullmatch(text)
            return int(found[1]) if found and int(found[1]) <= int(found[2]) == max(grade.ranks.values()) else np.nan

        texts = cells.texts(grade.column)
        return np.array([rank(text.casefold()) for text in texts.names], float)[texts.codes]

"""Measurements on a continuous scale, modelled by a formula."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.animals import Animals, cluster_words
from predint_lib.design.cells import Cells
from predint_lib.design.censored import read_results, require_bounds, signs_of
from predint_lib.design.continuous import Design, averaged, continuous_problem
from predint_lib.design.formula import Formula
from predint_lib.design.observations import GROUP_MEAN, Observations
from predint_lib.design.outcomes.base import Outcome
from predint_lib.design.request import Posed, Request
from predint_lib.design.subject import Subject
from predint_lib.errors import NoLimitsError, Note, counted
from predint_lib.stats.groups.data import Groups
from predint_lib.stats.settings import Settings

_HEADERS = {
    "sd": r"sd|stdev|std|stddev|std dev|standard deviation",
    "se": r"se|sem|stderr|std err|std error|standard error",
    "n": r"n|size|count|animals|no of animals|number of animals|group size|sample size",
}


def has_spreads(cells: Cells, column: str) -> bool:
    return any("±" in text or "+/-" in text or "+-" in text for text in cells.spellings.get(column, ()))


def _summary_columns(cells: Cells, response: str) -> dict[str, str]:
    """The columns that are headed like the SD (or SE) and the size of a mean, such as `SD` or `ALT_sd`."""

    def words(header: str) -> list[str]:
        return re.findall(r"[^\W_]+", header.casefold().replace(".", ""))

    own = {*words(response), "mean"} - {"n", "sd", "se"}
    headers = {" ".join(word for word in words(name) if word not in own): name for name in cells.spellings}
    return {
        key: name for key, pattern in _HEADERS.items() for rest, name in headers.items() if re.fullmatch(pattern, rest)
    }


@dataclass(frozen=True)
class Measurements(Outcome):
    terms: Formula
    spread: str | None = None  # what follows the ± in a cell: "sd" or "se"

    sums_clusters = False

    @property
    def doubts(self) -> tuple[str, ...]:  # type: ignore[override]
        """A ratio is not what its cells say, so their size tells nothing."""
        of_cells = () if self.terms.divisor else ("placeholders", "thousandfold")
        return (*of_cells[:1], "like_endpoints", *of_cells[1:], "units")

    @property
    def columns(self) -> list[str]:
        return [self.terms.response, *filter(None, [self.terms.divisor])]

    def read(self, cells: Cells) -> Observations:
        rows = read_results(cells, self.terms.response)
        if divisor := self.terms.divisor:
            below = cells.measurements(divisor)
            below = cells.unless(below, below <= 0, divisor, "cannot divide the response: it must be above 0")
            rows = replace(rows, value=self.terms.multiplier * rows.value / below)
        self._check_domain(cells, rows.value)
        return rows.with_extras(self._as_group_means(cells))

    def _check_domain(self, cells: Cells, values: Floats) -> None:
        column, scale = self.terms.response, self.terms.scale
        shifted = f"{scale.function}({column} + c)"
        need = f"above {scale.floor:.15g}" if scale.is_logarithmic else f"of {scale.floor:.15g} or more"
        remedy = (
            f"Write {shifted} in the formula, with c about the smallest value that can be measured. Or, for single "
            f"values, take {scale.function}() out of the formula and set `method: empirical`."
        )
        outside = scale.cannot_take(values)
        problem = f"cannot be transformed: {scale.function}() needs values {need}"
        cells.refuse(column, outside & (values < 0), problem, f"Correct the cell, or write {shifted} with a larger c.")
        cells.refuse(column, outside, problem, remedy)

    def _as_group_means(self, cells: Cells) -> dict[str, Floats]:
        """Rows that look like summaries give limits for a group's mean, and those must not pass for one animal's."""
        column = self.terms.response
        if has_spreads(cells, column):
            spreads = cells.part(column, "spread")
            return {GROUP_MEAN: spreads * 0 + 1} | ({"sd": spreads} if self.spread == "sd" else {})
        found = {key: name for key, name in _summary_columns(cells, column).items() if name != column}
        spread = next((key for key in ("sd", "se") if key in found), None)
        if not spread or not ("n" in found or "mean" in column.casefold()):
            return {}
        advice = "For limits for one animal, name the columns of the groups, their sizes and their spreads."
        fix: tuple[Edit, ...] = ()
        if "n" in found and self.terms.random:
            advice = "For limits for one animal, read each row as a group with its size and its spread."
            fix = (Edit("summary", {spread: found[spread], "n": found["n"]}),)
        has_spread = ~cells.texts(found[spread]).equal("")
        cells.warn("group_means", found[spread], has_spread, f"shows that {column!r} is a group's mean", advice, fix)
        return {GROUP_MEAN: np.where(has_spread, 1, np.nan)}

    def require_usable(self, rows: Observations, key: Mapping[str, str]) -> None:
        require_bounds(rows, self.terms.response, key)

    def pooled(self, rows: Observations, groups: Ints) -> Observations:
        return averaged(self.terms, rows, groups)

    def pose(self, history: Observations, request: Request, family: str, settings: Settings, seed: int) -> Posed:
        posed = continuous_problem(Design.of(self.terms, history), request, family, settings, seed)
        if history.are_means:
            note = Note("group_means", "Each value is a group's mean, so the limits are for such a mean.")
            if request.mean_of:
                advice = "These means are averaged again. Ask for limits for one of them."
                note = Note("group_means", note.text, advice, fix=(Edit("future.mean_of"),))
            posed.problem.notes.append(note)
        return posed

    def subject(self, sizes: Floats, future_sizes: Sequence[float | None]) -> Subject:
        of_means = any(size not in (None, 1) for size in future_sizes)
        return Subject(self.terms.response_name, scale=self.terms.scale, of_means=of_means)

    def for_tests(
        self, rows: Observations, group: Ints, doses: Floats, unit: Ints | None, covariates: Floats
    ) -> Groups:
        if signs_of(rows).any():
            raise NoLimitsError("Not tested: some values are censored, and the tests need their numbers.")
        values, sds = self.terms.scale.forward(rows.value), rows.extras.get("sd")
        return Groups.of("measurements", doses, group, values, rows.size, sd=sds, covariates=covariates, unit=unit)

    def future_words(self, animals: Animals, subject: Subject, sizes: str, of_means: bool) -> str:
        random, outer, columns = self.terms.random, animals.cluster_columns, self.terms.random_columns
        place = f" in one new {cluster_words(outer)[0]}" if random and outer else ""
        place = place or (f" with a new {' and '.join(columns)}" if random else "")
        if subject.rows_are_means and not subject.of_means:
            return f"the mean of one new group{place}"
        if not (of_means or subject.of_means):
            single = "one animal" if animals.column else "one value"
            if animals.repeats:
                owner = "animal" if animals.column else f"new {cluster_words(outer)[0]}"
                single = f"the {animals.repeats} value of one {owner}"
            return single + (place or " like those of the history")
        mean = f"the {subject.scale.mean_name} of {sizes}"
        if animals.mean_over:
            return f"{mean} {animals.mean_over} means{place}"
        if animals.column:
            return f"{mean} different {animals.noun}s{place}"
        if len(random) > 1:
            return f"{mean} values that all have the same {' and the same '.join(columns)}"
        return f"{mean} values{place}" if random else f"{mean} rows, if nothing varies from one study to the next"

    def history_words(self, animals: Animals, subject: Subject, values: Observations, row_count: int) -> str:
        animal_count = int(animals.codes(values).max()) + 1 if animals.column else 0
        made = counted(animal_count, animals.noun) if animal_count else counted(int(np.sum(values.size)), "value")
        outer = animals.cluster_columns
        terms = [outer] if outer else [term for term in self.terms.random if len(term) == 1]
        levels = [counted(int(values.codes(term).max()) + 1, *cluster_words(term)) for term in terms]
        made += f" in {' and '.join(levels)}" if levels else ""
        is_plain = row_count == len(values) and animal_count in (0, row_count)
        return made if is_plain else f"{made} ({counted(row_count, 'row')})"

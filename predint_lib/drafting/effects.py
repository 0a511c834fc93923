"""What a study's keys make of its table: a sentence, a view with the controls marked, and the history by experiment.

It uses the conditions and the outcomes of a run, but fits nothing, so that each answer shows its effect at once.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_lib.analysis.conditions import matches
from predint_lib.analysis.dataset import RowCells
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.config.schema import Study
from predint_lib.design.levels import combine
from predint_lib.design.question import Condition
from predint_lib.errors import counted, listing
from predint_lib.reading.rows import Rows
from predint_lib.report.glossary import Glossary
from predint_lib.studies.columns import history_columns, used_columns
from predint_lib.studies.shaping import recoded

_MOST_COLUMNS = 40  # in a view
_MOST_EXPERIMENTS = 200  # in a chart
_MOST_VALUES = 30  # of one experiment in a chart
_UNITS = re.compile(r"\b(plate|well|cage|tank|beaker|culture|litter|slide|replicate|subject|donor|embryo)")


class ViewRow(NamedTuple):
    place: str
    role: str  # "control", "positive", "other" or "left out"
    cells: list[str]


class TableView(NamedTuple):
    columns: list[str]
    roles: dict[str, str]
    rows: list[ViewRow]
    total: int
    more_columns: int


class ExperimentValues(NamedTuple):
    label: str
    date: str
    mean: float
    values: list[float]


class ControlHistory(NamedTuple):
    label: str
    experiments: list[ExperimentValues]


def _places(rows: Rows, part: slice | list[int]) -> list[str]:
    """Row numbers, with the sheet or the file where there are several."""
    files, sheets, numbers = rows.table.origins(rows.row[part])
    if rows.table.has_one_sheet:
        return list(map(str, numbers))
    return [f"{sheet or PurePath(file).name}, {row}" for file, sheet, row in zip(files, sheets, numbers, strict=True)]


def view_of(rows: Rows, start: int, count: int, effects: "Effects | None" = None) -> TableView:
    """Without `effects`, no row is marked."""
    roles = effects.column_roles if effects else {}
    kept = set(sorted(rows.cells, key=lambda name: name not in roles)[:_MOST_COLUMNS])
    columns, part = [name for name in rows.cells if name in kept], slice(max(start, 0), max(start, 0) + count)
    places = _places(rows, part)
    marks = effects.row_roles[part].tolist() if effects else ["other"] * len(places)
    cells = zip(*(rows.cells[name][part].tolist() for name in columns), strict=True)
    shown = [ViewRow(place, mark, list(own)) for place, mark, own in zip(places, marks, cells, strict=True)]
    return TableView(columns, roles, shown, len(rows), len(rows.cells) - len(columns))


@dataclass(frozen=True, eq=False)
class Effects:
    study: Study
    source: Rows

    @cached_property
    def _rows(self) -> Rows:
        return recoded(self.study, self.source)[0]

    def _matching(self, condition: Condition | None, otherwise: bool) -> Bools:
        """A condition on the long form of a wide table cannot be shown in its rows."""
        if not condition:
            return np.full(len(self.source), otherwise)
        known = {name: choice for name, choice in condition.items() if name and name in self.source.cells}
        return matches(self._rows, known) & (otherwise or len(known) == len(condition))

    @cached_property
    def row_roles(self) -> np.ndarray:
        study = self.study
        is_control, is_positive = self._matching(study.control, True), self._matching(study.positive, False)
        is_control &= ~self._matching(study.future.where, False)
        is_out = ~self._matching(study.where, True)
        for rule in study.exclude:
            is_out |= self._matching(rule.where, False) & (is_control | is_positive)
        return np.array(["other", "control", "positive", "left out"])[
            np.select([is_out, is_positive, is_control], [3, 2, 1])
        ]

    @cached_property
    def column_roles(self) -> dict[str, str]:
        study = self.study
        response, *others = study.question.outcome.columns
        roles: dict[str, Sequence[str | None]] = {
            "group": study.group_columns,
            "dose": [study.dose],
            "animal": [study.animal],
            "date": [study.date],
            "day of death": [getattr(study.survival, "day", None)],
            "kept apart": study.by or [],
            "out of" if study.type != "continuous" else "size and spread": others,
            "measured": study.wide_columns or [response],
            "controls": list(study.control or ()),
            "experiment": self._clusters,
        }
        return {name: role for role, columns in roles.items() for name in columns if name in self.source.cells}

    @cached_property
    def _clusters(self) -> Sequence[str]:
        """With crossed terms and no `cluster`, the first term stands for the experiment."""
        return self.study.cluster_columns or self.study.terms.random_columns[:1]

    @cached_property
    def _words(self) -> Glossary:
        return Glossary.of(self.study, self.source.table.names)

    def _codes(self, rows: Rows, *columns: str | None) -> Ints:
        return combine([rows.cells[name].codes for name in columns if name in rows.cells], len(rows))

    def _values(self, endpoint: str | None) -> pd.DataFrame:
        """The history's rows that have a value, of one endpoint of a wide table."""
        study, rows, is_history = self.study, self._rows, self.row_roles == "control"
        if stacked := [endpoint] if endpoint else study.wide_columns:
            kept = [name for name in used_columns(study) if name not in study.wide_columns or name == study.size_column]
            rows = recoded(study, self.source.lengthened(stacked, kept, study.wide_label))[0]
            is_history = np.tile(is_history, len(stacked))
        if study.findings:
            texts = rows.cells[study.findings]
            normal = [text for text in texts.categories if not text or vocabulary.reads_as(vocabulary.NORMAL, text)]
            value: Floats = (~texts.isin([*normal, *(study.normal or ())])).astype(float)
            size: Floats = np.ones(len(rows))
        else:
            read = study.question.outcome.read(RowCells(rows, is_history, strict=False))
            value, size = read.value, read.size
        position = np.arange(len(rows)) % len(self.source)
        cluster = self._codes(rows, *self._clusters) if self._clusters else np.arange(len(rows))
        columns = {"series": self._codes(rows, *(study.by or ())), "cluster": cluster, "position": position}
        columns |= {"animal": self._codes(rows, study.animal)} if study.animal else {}
        found = pd.DataFrame(columns | {"value": value, "size": size})[is_history & np.isfinite(value + size)]
        if study.rows_are_trials and study.animal:
            each = found.groupby(["series", "cluster", "animal"], as_index=False, sort=False)
            return each.agg({"position": "first", "value": "max", "size": "first"})
        return found

    @cached_property
    def _first(self) -> pd.DataFrame:
        return self._values(self.study.endpoints[0] if self.study.endpoints else None)

    @cached_property
    def _unit(self) -> str:
        """What one row is, in the singular."""
        study = self.study
        named = " ".join(filter(None, [study.exposure, study.animal, *(study.replicates or ())[:1]]))
        spare = [name for name in self.source.cells if name not in self.column_roles] if study.count else []
        if found := _UNITS.search(" ".join(vocabulary.words(named or " ".join(spare)))):
            return found[1]
        return "animal" if study.animal or study.rows_are_trials else "count" if study.count else "value"

    def _amount_and_future(self, found: pd.DataFrame) -> tuple[str, str]:
        study, unit = self.study, self._unit
        typical = found.groupby(["series", "cluster"])["size"].sum().median()
        if study.type == "binomial":
            size = study.future.size[0] if study.future.size else np.ceil(typical)
            events, total = found["value"].sum(), found["size"].sum()
            share = f"{events:,.0f} events out of {total:,.0f} ({100 * events / total:.3g}%)"
            animals = len(found[["cluster", "animal"]].drop_duplicates()) if study.findings else 0
            return counted(animals, "animal") if study.findings else share, f"a group of {size:,.0f}"
        if study.type == "count":
            size = study.future.exposure[0] if study.future.exposure else typical
            if study.exposure and not _UNITS.search(study.exposure.casefold()):
                return counted(len(found), "count"), f"a count at {study.exposure} {size:,g}"
            future = f"one {unit}" if size == 1 else f"the mean of {size:,g} {unit}s"
            return counted(round(found["size"].sum()), unit), future
        count = len(found[["cluster", "animal"]].drop_duplicates()) if study.animal else len(found)
        if study.repeats and not study.animal:
            count, unit = len(found[["series", "cluster"]].drop_duplicates()), "value"
        mean_of = study.future.mean_of
        future = "a group's mean" if mean_of is True else f"the mean of {mean_of} {unit}s" if mean_of else f"one {unit}"
        if study.summary:
            return counted(count, "group mean"), future.replace(unit, "value")
        return counted(count, unit), future

    @cached_property
    def problem(self) -> str:
        absent = [name for name in history_columns(self.study) if name not in self.source.cells]
        if absent and not self.study.send:
            return f"The table has no column {absent[0]!r}. Choose another."
        if self._first.empty:
            return "No control row has a value of this kind. Check which rows are controls, and what was measured."
        return ""

    @cached_property
    def sentence(self) -> str:
        study, found = self.study, self._first
        amount, future = self._amount_and_future(found)
        whose = ""
        if not study.send and (column := next(iter(study.control or ()), "")) in self.source.cells:
            labels = self._rows.labels(column, self.row_roles == "control")
            is_named = all(vocabulary.reads_as(vocabulary.CONTROL, label) for label in labels)
            whose = f" of {listing(labels, 3)}" if is_named else f" with {column} {listing(labels, 3)}"
        text = f"{counted(found['cluster'].nunique(), 'experiment')}, {amount}{whose}; limits for {future}."
        count = found["series"].nunique() * len(study.endpoints or [0])
        parts = list(map(self._words.column, study.by or ()))
        if study.findings:
            text += f" Each finding gets its own{f', by {listing(parts)}' * bool(parts)}."
        elif count > 1:
            text += f" {count:,} sets of limits, by {listing(['column'] * bool(study.endpoints) + parts)}."
        if positives := int((self.row_roles == "positive").sum()):
            text += f" {counted(positives, 'row')} of positive controls get their own."
        return text + " The window may leave fewer." * bool(study.window)

    @cached_property
    def _days(self) -> Floats:
        if not self.study.date:
            return np.full(len(self.source), np.nan)
        return self._rows.days(self.study.date, self.row_roles == "control", lenient=True)

    def _experiments(self, found: pd.DataFrame) -> list[ExperimentValues]:
        study, rows, positions = self.study, self._rows, found["position"].to_numpy()
        values = found["value"].to_numpy() * (100 if study.type == "binomial" else 1)
        sizes = found["size"].to_numpy() if study.type != "continuous" else np.ones(len(found))
        groups = found.assign(day=self._days[positions]).groupby("cluster", sort=False)
        latest = groups["day"].min().sort_values(kind="stable", na_position="first").iloc[-_MOST_EXPERIMENTS:]
        experiments = []
        for cluster, day in zip(latest.index, latest, strict=True):
            own = np.asarray(groups.indices[cluster])
            first, mean = positions[own[0]], float(values[own].sum() / sizes[own].sum())
            label = ", ".join(rows.cells[name][first] for name in self._clusters if name in rows.cells)
            spread = np.linspace(0, len(own) - 1, min(len(own), _MOST_VALUES)).round().astype(int)
            shown = [mean] if study.rows_are_trials else np.sort(values[own] / sizes[own])[spread].tolist()
            date = "" if np.isnan(day) else str(np.datetime64(int(day), "D"))
            experiments.append(ExperimentValues(label or f"row {_places(rows, [first])[0]}", date, mean, shown))
        return experiments

    def history(self, most: int) -> list[ControlHistory]:
        study, histories = self.study, list[ControlHistory]()
        for at, endpoint in enumerate(study.endpoints or [""]):
            if len(histories) >= most:
                break
            found = self._values(endpoint) if at else self._first
            name = endpoint or ("Any finding" if study.findings else (study.replicates or [study.response])[0])
            name = name.rstrip("0123456789 _") if study.replicates else self._words.column(name)
            for series in found["series"].value_counts(sort=False).nlargest(most - len(histories)).index:
                own = found[found["series"] == series]
                first = own["position"].iloc[0]
                key = {by: self._rows.cells[by][first] for by in study.by or () if by in self._rows.cells}
                labels = [self._words.series(f"{by}={text}") for by, text in key.items()]
                label = ", ".join([name + " (%)" * (study.type == "binomial"), *labels])
                histories.append(ControlHistory(label, self._experiments(own)))
        return histories

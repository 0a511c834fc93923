"""What a row is: its cluster, animal, group, date and series."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from predint_lib.arrays import Floats
from predint_lib.drafting import words
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.draft import Draft
from predint_lib.errors import counted, listing

_FEWEST_CLUSTERS = 3
_MOST_ANSWERS = 8


@dataclass
class Hierarchy:
    cluster: Profile | None = None
    animal: Profile | None = None
    date: Profile | None = None
    series: list[Profile] = field(default_factory=list)


def names(columns: list[Profile]) -> list[str]:
    return [each.name for each in columns]


def _identifiers(columns: Columns) -> list[Profile]:
    """Unexplained columns whose labels are numbered, from the coarsest to the finest."""
    found = [each for each in columns.named("") if each.stem is not None or each.is_numbering]
    return sorted((each for each in found if len(each.levels) >= _FEWEST_CLUSTERS), key=lambda each: len(each.levels))


def _is_block(columns: Columns, column: Profile) -> bool:
    return len(column.levels) > _MOST_ANSWERS and columns.repeated(column) > MOSTLY and not columns.named("animal")


def _cluster(columns: Columns) -> Profile | None:
    named = [each for each in columns.named("study", "run") if len(each.levels) > 1 and each.filled > 0.5]
    # A column such as `Study type` has fewer labels than the study itself.
    named.sort(key=lambda each: (each.meaning != "study", not each.is_numeric and each.stem is None, -len(each.levels)))
    named = [each for each in named if each.is_whole or not each.is_numeric or each.meaning == "study"]
    parts = [each for each in columns.free if each.name in ("sheet", "file") and len(each.levels) >= _FEWEST_CLUSTERS]
    # A number for each row says nothing, and one for each group of rows may be a dose group's.
    numbered = [each for each in _identifiers(columns) if each.stem is not None or len(each.levels) < columns.rows]
    groups = [each for each in columns.named("group") if each.stem is not None and len(each.levels) > _MOST_ANSWERS]
    # With a file for each study, labels that recur in every file are animals or plates.
    numbered = [
        each for each in numbered if not parts or columns.count(each, parts[0]) == len(each.levels) < columns.rows
    ]
    plates = [each for each in columns.named("replicate") if _is_block(columns, each)]
    return next(iter([*named, *numbered, *parts, *groups, *plates]), None)


def _animal(columns: Columns, cluster: Profile | None) -> Profile | None:
    named = [
        each for each in columns.named("animal") if len(each.levels) > 1 and (each.is_whole or not each.is_numeric)
    ]
    finer = [each for each in _identifiers(columns) if cluster and columns.varies(each, cluster) > 0.5]
    nested = [each for each in finer if each.stem is not None and columns.count(each, cluster) == len(each.levels)]
    return max(named or nested, key=lambda each: len(each.levels), default=None)


def _control_labels(column: Profile) -> list[str]:
    if column.is_numeric:
        return column.matching(words.NO_TREATMENT) if column.meaning in ("dose", "group") else []
    found = column.matching(words.CONTROL) + [text for text in column.levels if text == "+/+"]
    return found or (column.matching(words.NO_TREATMENT) if column.meaning in ("dose", "group") else [])


def _controls(columns: Columns, cluster: Profile | None, draft: Draft) -> tuple[Profile, list[str]] | None:
    """The column that tells the controls from other groups, with their labels."""
    named = [each for each in columns.named("group", "dose") if len(each.levels) > 1]
    varying = [each for each in named if not cluster or columns.varies(each, cluster) > 0]
    others = [each for each in columns.named("") if not each.is_numeric and each.filled > MOSTLY]
    # Labels come before doses: a positive control often has the dose 0. Solvents that differ by study are all controls.
    for each in sorted([*named, *others], key=lambda each: each.is_numeric):
        labels = _control_labels(each) if each in varying or each.is_numeric else each.matching(words.CONTROL)
        if len(labels) == len(each.levels):
            return None
        if labels:
            rest = [text for text in each.levels if text not in labels]
            reason = f"Only these rows are history. The others can be judged: {listing(rest, 4)}."
            draft.guess(reason, control={each.name: labels})
            return each, labels
    for each in varying[:1]:
        common = each.texts.value_counts().index[:_MOST_ANSWERS]
        choices = [text for text in each.levels if text in common]
        answers = {f"{text} is": {"control": {each.name: [text]}} for text in choices}
        if answer := draft.choose(f"Which {each.name} is the control?", answers | {"All rows are controls": {}}):
            return each, choices[list(answers.values()).index(answer) :][:1]
    return None


def find_hierarchy(columns: Columns, draft: Draft) -> tuple[Columns, Hierarchy]:
    """The roles that all responses share, and the remaining columns, cut to the controls' rows."""
    cluster = _cluster(columns)
    columns.take(cluster)
    animal = _animal(columns, cluster)
    columns.take(animal)
    for flag in columns.named("exclusion"):
        if labels := flag.matching(re.compile("y|yes|ja|oui|si|true|x|1")):
            rule = {"where": {flag.name: labels}, "reason": f"Marked in {flag.name}", "optional": True}
            draft.guess("These rows are marked as excluded.", exclude=[rule])
    if found := _controls(columns, cluster, draft):
        group, labels = found
        doses = [each for each in columns.named("dose") if each.is_numeric and each is not group]
        if group.meaning in ("group", "dose") or columns.varies(group, cluster):
            dose = {"dose": doses[0].name} if doses else {}
            draft.guess("Groups are judged one by one.", group=group.name, **dose)
        columns.take(group, *doses)
        kept = group.texts.isin(labels).to_numpy()
        columns = Columns((each[kept] for each in columns.free), int(kept.sum()))
        cluster, animal = (each and each[kept] for each in (cluster, animal))
    dates = [each for each in columns.named("date") if each.is_dated]
    # A study's own date is better than its animals', and a day better than a year.
    dates.sort(key=lambda each: (bool(cluster and columns.varies(each, cluster)), each.is_numeric, -each.filled))
    return columns, Hierarchy(cluster, animal, next(iter(dates), None), _named_series(columns, cluster))


def _named_series(columns: Columns, cluster: Profile | None) -> list[Profile]:
    series: list[Profile] = []
    named = [each for each in columns.named("test", "organ", "kind", "sex") if each.filled > 0.5]
    # Of a test's code and its name, the shorter comes first, and the other then adds nothing.
    named.sort(key=lambda each: (each.meaning != "test", np.mean([len(text) for text in each.levels[:50]]) > 12))
    for each in named:
        is_measured = (
            each.is_numeric
            and not each.is_heading
            and (each.meaning == "test" or not each.is_whole or len(each.levels) > 3)
        )
        # With only males so far, females that come later must still not be pooled with them.
        is_alone = len(each.levels) == each.filled == 1 and each.meaning in ("sex", "test")
        if not is_measured and (is_alone or columns.count(*series, each) > columns.count(*series)):
            series.append(each)
    columns.take(*(each for each in named if not each.is_numeric), *series)
    return series


def _splits(columns: Columns, rows: Hierarchy, column: Profile, responses: list[Floats]) -> str:
    """Why a column that is not known by its name makes series, or ""."""
    unit = (*rows.series, rows.cluster, rows.animal)
    levels = len(column.levels)
    if column.filled < MOSTLY or levels < 2 or columns.count(*rows.series, column) * _FEWEST_CLUSTERS > columns.rows:
        return ""
    if rows.cluster and columns.varies(column, *rows.series, rows.cluster) < 0.5:
        return ""
    if rows.animal and column.meaning != "day" and columns.varies(column, *unit) > 0.5:
        return f"{column.name} tells an animal's rows apart"
    if rows.cluster and not rows.animal and len(column.levels[0]) > 2 and not columns.repeated(*unit, column):
        return f"{column.name} tells a cluster's rows apart" if column.stem is None else ""
    differs = any(columns.explains(column, values, rows.series, rows.cluster) for values in responses)
    return f"the values differ by {column.name}" if differs else ""


def _names_experiments(columns: Columns, rows: Hierarchy, column: Profile, values: Floats) -> bool:
    """Experiments are many, and their values overlap. Those of different analytes or organs hardly do."""
    if len(column.levels) < 5 or column.filled < MOSTLY or columns.repeated(*rows.series, column) < 0.5:
        return False
    ranks = pd.Series(values).groupby(columns.cells(*rows.series)).rank(pct=True)
    return bool(ranks.groupby(columns.cells(*rows.series, column)).var().mean() > 0.25 * ranks.var())


def add_series(columns: Columns, rows: Hierarchy, responses: list[Floats], draft: Draft) -> None:
    reasons = [f"{' and '.join(names(rows.series))} must not be pooled"] if rows.series else []
    labels = [each for each in columns.named("", "finding", "result", "grade") if not each.is_numeric]
    # Days on which only some clusters were measured would leave each series a few of them.
    days = [
        each
        for each in columns.named("day")
        if columns.count(each, rows.cluster) >= 0.5 * len(each.levels) * columns.count(rows.cluster)
    ]
    for each in [*sorted(labels, key=lambda each: -len(each.levels)), *days]:
        if not rows.cluster and each.meaning == "" and _names_experiments(columns, rows, each, responses[0]):
            rows.cluster = each
            columns.take(each)
        elif reason := _splits(columns, rows, each, responses):
            rows.series.append(each)
            reasons.append(reason)
            columns.take(each)
    if rows.series:
        draft.guess(f"Each combination gets its own limits: {'; '.join(reasons)}.", by=names(rows.series))
    for each in columns.named("day")[:1]:
        if len(each.numbers) and each.numbers.max() > 1.5 * each.numbers.min():
            usual = dict(zip(("from", "to"), np.quantile(each.numbers, [0.25, 0.75], method="nearest"), strict=True))
            span = f"{each.name} runs from {each.numbers.min():g} to {each.numbers.max():g}"
            draft.offer(
                f"{span}. To keep only the usual ones:", where={each.name: {k: round(v) for k, v in usual.items()}}
            )


def write_rows(columns: Columns, rows: Hierarchy, draft: Draft, are_summed: bool) -> None:
    if cluster := rows.cluster:
        summed = " Its rows are summed." if are_summed and columns.repeated(*rows.series, cluster) else ""
        found = f"{counted(len(cluster.levels), 'label')}, such as {cluster.levels[0]}"
        draft.guess(f"Names the experiment ({found}).{summed}", cluster=cluster.name)
    if rows.animal:
        draft.guess(f"Names the animal, such as {rows.animal.levels[0]}.", animal=rows.animal.name)
    if rows.date:
        draft.guess("Dates the history.", date=rows.date.name)
        draft.offer("To use only recent controls:", window={"years": 5})
    for each in columns.named("date")[: not rows.date]:
        if not each.is_numeric:
            draft.offer(
                f"{each.name} has dates, such as {each.levels[0]}, whose order is open. To use them, give it:",
                date=each.name,
                date_format="DD/MM/YY",
            )
    facts = [each for each in columns.named("", "lab") if not each.is_numeric and 1 < len(each.levels) <= _MOST_ANSWERS]
    if facts:
        usual = {facts[0].name: facts[0].texts.mode()[0]}
        draft.offer(f"Rows are pooled across {listing(names(facts))}. To keep one kind, for example:", where=usual)

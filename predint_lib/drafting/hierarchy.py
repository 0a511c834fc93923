"""What a row belongs to: its cluster, its animal and its date."""

from dataclasses import dataclass, field

from predint_lib.common import vocabulary
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.controls import keep_controls
from predint_lib.drafting.draft import Draft
from predint_lib.errors import counted

FEWEST_CLUSTERS = 3
MANY = 9  # more labels than a study has groups


@dataclass
class Hierarchy:
    cluster: Profile | None = None
    animal: Profile | None = None
    date: Profile | None = None
    series: list[Profile] = field(default_factory=list)


def _identifiers(columns: Columns) -> list[Profile]:
    """Unexplained columns whose labels are numbered, from the coarsest to the finest."""
    found = [each for each in columns.named("") if each.stem is not None or each.is_numbering]
    return sorted((each for each in found if len(each.levels) >= FEWEST_CLUSTERS), key=lambda each: len(each.levels))


def _is_one_experiment(columns: Columns, part: Profile) -> bool:
    """Whether each sheet or file holds one, and not one strain's or one test's long history."""
    spans_dates = any(columns.varies(each, part) > MOSTLY and each.meaning == "date" for each in columns.free)
    is_long = spans_dates and columns.count(part, *columns.named("date")) > MANY * len(part.levels)
    numbers = [each for each in columns.named("", "result", "replicate") if each.is_numeric and not each.is_numbering]
    return not is_long and all(columns.overlap(part, each.values) for each in numbers[:1])


def _cluster(columns: Columns) -> Profile | None:
    named = [each for each in columns.named("study", "run") if len(each.levels) > 1 and each.filled > 0.5]
    named = [
        each for each in named if each.meaning == "study" or (each.is_label and not each.matching(vocabulary.CONTROL))
    ]
    # A column such as `Study type` has words, and fewer of them than there are studies.
    named.sort(key=lambda each: (each.meaning != "study", not each.is_numeric and each.stem is None, -len(each.levels)))
    parts = [each for each in columns.named("part") if len(each.levels) >= FEWEST_CLUSTERS]
    parts = [each for each in parts if _is_one_experiment(columns, each)]
    numbered = [each for each in _identifiers(columns) if each.stem is not None or columns.repeated(each)]
    if parts:  # then labels that recur in every file, or never repeat, are animals or plates
        numbered = [each for each in numbered if columns.repeated(each) and not columns.varies(parts[0], each)]
    groups = [each for each in columns.named("group") if each.stem is not None]
    plates = [each for each in columns.named("replicate") if columns.repeated(each) > MOSTLY]
    blocks = [each for each in groups + plates * (not columns.named("animal")) if len(each.levels) >= MANY]
    return next(iter([*named, *numbered, *parts, *blocks]), None)


def _animal(columns: Columns, cluster: Profile | None) -> Profile | None:
    named = [each for each in columns.named("animal") if len(each.levels) > 1 and each.is_label]
    finer = [each for each in _identifiers(columns) if cluster and columns.varies(each, cluster) > 0.5]
    nested = [each for each in finer if cluster and each.stem is not None and not columns.varies(cluster, each)]
    return max(named or nested, key=lambda each: len(each.levels), default=None)


def find_hierarchy(columns: Columns, draft: Draft) -> Hierarchy:
    """Takes its columns from the free ones, and leaves only the controls' rows."""
    columns.take(cluster := _cluster(columns))
    columns.take(animal := _animal(columns, cluster))
    for flag in columns.named("exclusion"):
        if labels := flag.matching(vocabulary.YES):
            rule = {"where": {flag.name: labels}, "reason": f"Marked in {flag.name}", "optional": True}
            draft.extend(f"{flag.name} marks rows as excluded.", "exclude", [rule])
    keep_controls(columns, cluster, draft)
    cluster, animal = (each and columns.all[each.name] for each in (cluster, animal))
    dates = [each for each in columns.named("date") if each.is_dated]
    # A study's own date is better than its animals', and a day better than a year.
    dates.sort(key=lambda each: (bool(cluster and columns.varies(each, cluster)), each.is_numeric, -each.filled))
    return Hierarchy(cluster, animal, next(iter(dates), None))


def write_hierarchy(columns: Columns, rows: Hierarchy, draft: Draft, are_summed: bool) -> None:
    if cluster := rows.cluster:
        summed = " Its rows are summed." if are_summed and columns.repeated(*rows.series, cluster) else ""
        found = f"{counted(len(cluster.levels), 'label')}, such as {cluster.levels[0]}"
        draft.guess(f"Names the experiment ({found}).{summed}", cluster=cluster.name)
    if rows.animal:
        draft.guess(f"Names the animal, such as {rows.animal.levels[0]}.", animal=rows.animal.name)
    if rows.date:
        draft.guess("Dates the history.", date=rows.date.name)
        draft.offer("To use only recent controls:", window={"years": 5})
    elif unread := [each for each in columns.named("date") if not each.is_numeric]:
        when = f"To use dates such as {unread[0].levels[0]}, say how they are written, for example:"
        draft.offer(when, date=unread[0].name, date_format="DD/MM/YY")

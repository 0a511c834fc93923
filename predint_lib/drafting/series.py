"""Which rows must not be pooled, and how the rows of one series hang together.

A needless split costs precision, and a missing one gives wrong limits. A split by experiment, fate or animal gives
limits that are far too narrow, and is never proposed.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.formula import quoted
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile, names, options
from predint_lib.drafting.hierarchy import FEWEST_CLUSTERS, Hierarchy, labels_of
from predint_lib.drafting.proposal import Proposal
from predint_lib.drafting.questions import Draft, Option
from predint_lib.drafting.responses import bounds

_RESPONSES_TRIED = 5  # of many endpoints, enough to see whether a label matters
_MOST_LABELS_TRIED = 20
_LONGEST_CODE = 12  # a test's code is shorter than this, and its name often longer
_PEOPLE = re.compile(r"(?<!u)subj|patient|person|donor|individual", re.IGNORECASE)
_STAGGERED = 1.2  # necropsies on days 28 and 29 are one occasion, and samples at 72 and 96 hours are two
_NEVER_APART = ("fate", "day of death", "animal", "position", "date")


def _length(column: Profile) -> float:
    return float(np.mean([len(text) for text in column.sample]))


def _is_condition(columns: Columns, cluster: Profile | None, animal: Profile | None, column: Profile) -> bool:
    """Whether it divides an experiment's controls by plan, as a sampling time or a recovery period does."""
    if not 1 < column.size <= FEW or column.filled < MOSTLY or not columns.varies(column, cluster):
        return False
    if column.is_yes_or_no:
        return vocabulary.words(column.name) in (["recovery"], ["recovery", "group"])
    if not column.is_numeric:
        is_step = column.is_schedule and vocabulary.meaning(column.kind.title, loosely=False) != "day"
        is_phase = column.matching(vocabulary.RECOVERY) and not vocabulary.is_consequence(column.name, column.sample)
        return is_step or bool(is_phase)
    levels = np.unique(column.numbers)
    if (levels[1:] < _STAGGERED * levels[:-1]).all():
        return False
    # A plain `Day` may be a date or an animal's repeats, and a plain `Exposure` what a count was taken over.
    is_plain = vocabulary.meaning(column.kind.title, loosely=False) in ("day", "exposure")
    if column.is_schedule and not is_plain:
        return True
    if not cluster or (is_plain and animal and columns.varies(column, cluster, animal)):
        return False
    if not column.is_schedule and (column.meaning or column.is_numbering or levels[-1] <= 2):
        return False
    # No response takes each of its values equally often in every experiment.
    sizes = pd.crosstab(columns.cells(cluster), column.codes)
    usual = sizes.median()
    return bool(len(sizes) >= FEWEST_CLUSTERS and usual.min() > 1 and (sizes == usual).all(axis=1).mean() > MOSTLY)


def named_series(columns: Columns, cluster: Profile | None, animal: Profile | None) -> list[Profile]:
    """The columns that must not be pooled, whatever was measured: tests, organs, strains, sexes and conditions."""
    named = [each for each in columns.named("test", "organ", "kind", "sex") if each.filled > 0.5]
    # A column of numbers called `Organ` or `Test` is a response, unless it has a few codes.
    named = [each for each in named if not each.is_numeric or (each.is_whole and each.size <= 3)]
    found: list[Profile] = []
    # Of a test's code and its name, the shorter comes first, and the other then adds nothing.
    for each in sorted(named, key=lambda each: (each.meaning != "test", _length(each) > _LONGEST_CODE)):
        # With only males so far, females that come later must still not be pooled with them.
        is_alone = each.size == each.filled == 1 and each.meaning in ("sex", "test")
        # Nor must a strain with S9 be pooled with the same strain without it, which may come later.
        is_needed = is_alone or (each.meaning in ("kind", "sex") and each.size > 1)
        is_per_cluster = cluster and not columns.varies(cluster, each) and each.size > 2
        if (is_needed or columns.count(*found, each) > columns.count(*found)) and not is_per_cluster:
            found.append(each)
    for each in columns.free:
        if _is_condition(columns, cluster, animal, each) and columns.count(*found, each) > columns.count(*found):
            found.append(each)
    return found


def _splits(columns: Columns, rows: Hierarchy, series: list[Profile], column: Profile, values: list[Floats]) -> str:
    """Why a column that is not known by its name makes series, or ""."""
    if column.filled < MOSTLY or not 1 < column.size <= columns.rows / FEWEST_CLUSTERS:
        return ""
    if rows.cluster and columns.varies(column, *series, rows.cluster) < 0.5:
        return ""
    if column.meaning not in ("day", "dose"):
        if rows.animal and columns.varies(column, *series, rows.cluster, rows.animal) > 0.5:
            return f"{column.name} tells an animal's rows apart"
        # Short labels, such as A and B, are more often replicates. Labels that differ between animals may be outcomes.
        is_in_all = rows.cluster and _length(column) > 3 and columns.varies(rows.cluster, column) > 0.5
        if rows.cluster and is_in_all and _is_by_design(columns, rows.cluster, column):
            return f"each {rows.cluster.name} has several kinds of {column.name}"
    differs = any(columns.explains(column, each, series, rows.cluster) for each in values)
    return f"the values differ by {column.name}" if differs else ""


def _is_by_design(columns: Columns, cluster: Profile, column: Profile) -> bool:
    """Whether its labels have about equally many rows in each experiment, as planned conditions have."""
    sizes = np.bincount(columns.cells(cluster, column))
    return bool(np.unique(sizes, return_counts=True)[1].max() > 0.5 * len(sizes))


def _may_part_animals(columns: Columns, rows: Hierarchy, column: Profile) -> bool:
    names_endpoints = rows.animal and columns.varies(column, rows.cluster, rows.animal) > 0.5
    return bool(names_endpoints) or column.meaning == "part" or vocabulary.may_split_by(column.name)


def _guess_series(columns: Columns, rows: Hierarchy, proposal: Proposal) -> tuple[list[Profile], str]:
    series = [each for each in rows.series if each is not rows.cluster and each not in proposal.columns]
    reasons = [f"different {', '.join(names(series))} must not be pooled"] if series else []
    values = [proposal.rates(each) for each in proposal.columns[:_RESPONSES_TRIED]]
    labels = [each for each in columns.named("", "part", "finding", "result", "grade") if not each.is_numeric]
    # Beside a group's count or mean, a finding names the endpoint. Beside one animal's value, it is an outcome.
    labels = [each for each in labels if not proposal.rows_are_single or _may_part_animals(columns, rows, each)]
    # Two words under `Study` are kinds of study, if something else names the experiment.
    labels += [each for each in columns.named("study") if rows.cluster and each.size == 2 and each.stem is None]
    # Days or challenge doses that only some experiments have would leave each series a few of them.
    days = [
        each
        for each in columns.named("day", "dose")
        if columns.count(each, rows.cluster) >= 0.5 * each.size * columns.count(rows.cluster)
    ]
    labels = [each for each in labels if not vocabulary.is_fate(each.name, each.sample)]
    for each in [*sorted(labels, key=lambda each: -each.size), *days][:_MOST_LABELS_TRIED]:
        if each not in series and (reason := _splits(columns, rows, series, each, values)):
            series.append(each)
            reasons.append(reason)
    return series, f"Each combination gets its own limits: {'; '.join(reasons)}." if reasons else ""


def ask_apart(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    guess, reason = ([], "") if "apart" in draft.standing else _guess_series(columns, rows, proposal)
    others = [each for each in labels_of(columns) if each.meaning not in _NEVER_APART and 2 * each.size <= columns.rows]
    standing = [columns.all[name] for name in draft.standing.get("apart", ()) if name in columns.all]
    question = draft.ask("apart", options(guess, standing, others), names(guess), reason)
    rows.series = [columns.all[name] for name in question.values]
    columns.take(*rows.series)
    if inner := _inner_experiment(columns, rows, proposal, draft):
        _ask_inner(columns, rows, inner, question.why, draft)
    else:
        draft.write(question.why, by=question.values)


def _inner_experiment(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> Profile | None:
    """Such as experiments 1 and 2 of each study, whose rows would be summed or tested as one."""
    if draft.standing or not rows.cluster or (proposal.type == "continuous" and "control" not in draft.keys):
        return None
    # The runs in which one study's samples were measured are no experiments.
    found = columns.named("study") + columns.named("run") * (proposal.type == "count")
    found = [each for each in found if each.is_label and vocabulary.is_study(each.name)]
    return next((each for each in found if columns.varies(each, *rows.series, rows.cluster)), None)


def _ask_inner(columns: Columns, rows: Hierarchy, inner: Profile, reason: str, draft: Draft) -> None:
    """`cluster` is one column, so neither answer is free: one splits the history, and the other can hide a rise."""
    by = names(rows.series)
    offered = [
        Option("apart", "Each with its own control, and a history for each label", keys={"by": [*by, inner.name]}),
        Option("pooled", "As one experiment, which can hide a rise in one", keys={"by": by} if by else {}),
    ]
    question = draft.ask("inner", offered, None, about=inner.name)
    if question.chosen is None:
        draft.settle(question)
    else:
        draft.write(f"{reason} {question.why}".strip(), **question.picked[0].keys)
    rows.series += [inner] * (question.value == "apart")
    columns.take(*rows.series)


def ask_survival(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    """For yes/no animals with a day of death. Early deaths stay in the history, and weigh less."""
    own_days = [each for each in columns.numbers("day") if not (rows.animal and columns.varies(each, rows.animal))]
    named = columns.numbers("day of death") or own_days * bool(columns.named("fate"))
    standing = [columns.all[name] for name in draft.standing.get("survival", ()) if name in columns.all]
    offered = [
        Option(each.name, f"Yes, by {each.name}", each.option.detail, {"survival": _survival(columns, rows, each)})
        for each in (*named, *standing, *own_days)
        if len(each.numbers) and each.size > 1
    ]
    is_death = all(each.meaning == "fate" or each.is_named(vocabulary.FATE) for each in proposal.columns)
    proposed = named[0].name if named and named[0].size > 1 and not is_death else ""
    reason = "Animals that died early count by how long they lived, and mortality gets limits too."
    draft.settle(draft.ask("survival", [*offered, Option("", "No")], proposed, reason * bool(proposed)))


def _survival(columns: Columns, rows: Hierarchy, day: Profile) -> dict[str, object]:
    # The default end is 7 before the last death, which is right only for days.
    if not {"week", "weeks", "wk", "wks", "month", "months"}.intersection(vocabulary.words(day.name)):
        return {"day": day.name}
    last = pd.Series(day.values).groupby(columns.cells(rows.cluster)).max().median()
    return {"day": day.name, "end": max(int(last) - 1, 1)}


def _group_size(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> int:
    """The usual number of animals, or else of values, in an experiment. It is 1 only if few have more."""
    if proposal.kind == "mean" and proposal.size:
        return max(2, round(np.nanmedian(proposal.size.values)))
    clusters = columns.cells(*rows.series, rows.cluster)
    if rows.animal:
        clusters = clusters[np.unique(columns.cells(*rows.series, rows.cluster, rows.animal), return_index=True)[1]]
    width = len(draft.keys.get("replicates", ())) if not rows.animal else 1
    return max(width, 1) * int(np.quantile(np.bincount(clusters), MOSTLY, method="higher"))


def recurs(columns: Columns, rows: Hierarchy, column: Profile, values: Floats) -> bool:
    """Whether the same subjects are measured again in other experiments."""
    if not rows.cluster or columns.varies(rows.cluster, column) <= MOSTLY:
        return False
    # Donors come back, and runs measure the same samples again. A study's animals are new, whatever their numbers.
    is_person = bool(_PEOPLE.search(column.name))
    if vocabulary.is_animal(column.name) and not is_person and rows.cluster.meaning == "study":
        return False
    is_likely = is_person and rows.cluster.meaning == "run"
    return is_likely or columns.explains(column, values, rows.series, rows.cluster)


def _is_nested(columns: Columns, rows: Hierarchy, column: Profile) -> bool:
    """Like a cage: an experiment has several, and each has several animals."""
    within = [*rows.series, rows.cluster]
    if rows.animal and columns.varies(column, rows.cluster, rows.animal):
        return False
    return columns.varies(column, *within) > 0.5 and columns.repeated(*within, column) > MOSTLY


def _ask_levels(
    columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft, has_groups: bool
) -> list[list[str]]:
    """The random terms, each as the columns that are nested in it."""
    cluster, values = rows.cluster, proposal.columns[0].values
    labs = [each for each in columns.named("lab") if each.size >= FEWEST_CLUSTERS and each.filled == 1][:1]
    others = [each for each in columns.named("run", "replicate", "animal", "") if each.filled == 1 and each.size > 1]
    others = [each for each in others if not each.is_numeric or each.is_numbering or each.meaning or each.size == 2]
    others = [each for each in others if not vocabulary.is_consequence(each.name)]
    others = [each for each in others if each.is_label][:_MOST_LABELS_TRIED] if cluster and has_groups else []
    nested = [each for each in others if _is_nested(columns, rows, each)]
    crossed = [each for each in others if cluster and columns.varies(cluster, each) > MOSTLY]
    offered = [
        Option(f"above:{each.name}", f"Experiments share their {each.name}", each.option.detail) for each in labs
    ]
    for role, label, found in (
        ("within", "The same {} within an experiment", nested),
        ("across", "The same {} recurs in several experiments", crossed),
    ):
        offered += [Option(f"{role}:{each.name}", label.format(each.name), each.option.detail) for each in found]
    series = [*rows.series, *filter(None, [cluster])]
    alike = (each for each in nested if each.meaning or columns.explains(each, values, series))
    proposed = [f"above:{each.name}" for each in labs] + [f"within:{each.name}" for each in list(alike)[:1]]
    proposed += [f"across:{each.name}" for each in crossed if recurs(columns, rows, each, values)]
    # Of an existing study, the terms that these options cannot express stay in its formula.
    if (key := f"levels:{proposal.name}") in draft.standing:
        known = [each.value for each in offered if each.value in draft.standing[key]]
        draft.standing = {**draft.standing, key: known}
    chosen = [value.split(":", 1) for value in draft.ask("levels", offered, proposed, about=proposal.name).values]
    above, within, across = ([name for role, name in chosen if role == each] for each in ("above", "within", "across"))
    own = [cluster.name, *within] if cluster and has_groups else []
    return [[*above, *own], *([name] for name in across)]


def _is_skewed(values: Floats, series: Ints) -> bool:
    """In most series by three standard errors, which are √(6/n) each; and at most half as much on the log scale."""
    plain, logs = (pd.Series(each).groupby(series).skew().fillna(0).quantile(0.25) for each in (values, np.log(values)))
    return bool(plain > max(1, 3 * np.sqrt(6 * (series.max() + 1) / len(series)), 2 * logs))


def _ask_scale(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> bool:
    """Whether to take logarithms."""
    can_log = proposal.kind != "mean" and all((each.numbers > 0).all() for each in proposal.columns)
    is_skewed = can_log and all(_is_skewed(each.values, columns.cells(*rows.series)) for each in proposal.columns)
    offered = [Option("plain", "No, or hardly"), Option("log", "Yes, with a long tail of high values")]
    offered = offered if can_log or "log" in draft.standing.get(f"scale:{proposal.name}", ()) else offered[:1]
    reason = "They are skewed, and less so on the log scale." * is_skewed
    return draft.ask("scale", offered, offered[is_skewed].value, reason, proposal.name).value == "log"


def write_formula(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    cluster, size = rows.cluster, _group_size(columns, rows, proposal, draft)
    has_groups = bool(cluster) and size > 1 and (bool(rows.animal) or "repeats" not in draft.keys)
    terms = _ask_levels(columns, rows, proposal, draft, has_groups)
    right = " + ".join(f"(1|{'/'.join(map(quoted, term))})" for term in terms if term) or "1"
    if not cluster:
        reason = "No column names the experiment, so each row counts as one of its own."
    elif has_groups:
        reason = f"Values of one {cluster.name} are alike, and the limits are for a new one."
    else:
        reason = f"Each {cluster.name} has one value, so the limits are for one such value from a new one."
    if _ask_scale(columns, rows, proposal, draft):
        draft.write(f"{reason} They are skewed.", formula=f"log({quoted(proposal.response)}) ~ {right}")
    else:
        draft.write(reason, formula=f"{quoted(proposal.response)} ~ {right}")
        draft.write("No value lies beyond these, but a limit could.", bounds=bounds(columns, rows, proposal.columns))
    if has_groups:
        ask_future([size], proposal.name, draft)


def ask_future(sizes: Sequence[int], about: str, draft: Draft) -> None:
    offered = [Option("1", "One value", "Such as one animal's")]
    for size in dict.fromkeys([*map(str, sizes), *draft.standing.get(f"future:{about}", ())]):
        if size != "1":
            label = "The mean of a group, whatever its size" if size == "own" else f"The mean of a group of {size}"
            offered.append(Option(size, label, keys={"future": {"mean_of": size == "own" or int(size)}}))
    draft.settle(draft.ask("future", offered, "1", about=about))


def ask_repeats(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    """For several values of one animal, or one control's value that is copied into each row of its experiment."""
    unit, first = (*rows.series, rows.cluster, rows.animal), proposal.columns[0]
    is_copied = first.size > FEWEST_CLUSTERS and columns.repeated(*unit) > 0.5 and not columns.varies(first, *unit)
    is_repeated = bool(rows.animal) and (columns.repeated(*unit) > 0 or "replicates" in draft.keys)
    times = [each for each in columns.named("day", "date") if each.is_numeric or each.kind.is_dated]
    times += columns.numbers("dose", "")[:_MOST_LABELS_TRIED] if is_copied and proposal.type != "continuous" else []
    times = [each for each in times if columns.varies(each, *unit)]
    standing = draft.standing.get(f"repeats:{proposal.name}", ())
    is_raised = is_repeated if proposal.type == "continuous" else is_repeated and times and proposal.kind == "events"
    if proposal.kind in ("mean", "findings") or not (is_raised or any(standing) or (is_copied and rows.cluster)):
        return
    rules = [(end, each.name) for each in times for end in ("first", "last")]
    rules += [value.partition(":")[::2] for value in standing if ":" in value]
    offered = [Option(f"{end}:{name}", f"The {end}, by {name}", keys={"repeats": {end: name}}) for end, name in rules]
    offered += [Option("mean", "Their mean", keys={"repeats": "mean"})] * (proposal.type == "continuous")
    offered.append(Option("", "Each counts on its own"))
    reason = "Some animals have several values. Each counts once."
    if not is_repeated:
        reason = "An experiment's rows all hold the same value, which counts once."
    draft.settle(draft.ask("repeats", offered, offered[0].value, reason, proposal.name))


def ask_unit(columns: Columns, proposal: Proposal, draft: Draft) -> None:
    def is_of_another(unit: Profile) -> bool:
        """`DOSE_UNIT` goes with the dose, and `AGEU` with the age."""
        own = {word for word in vocabulary.words(unit.name) if vocabulary.meaning(word, loosely=False) != "unit"}
        others = {vocabulary.meaning(word, loosely=False) for word in own - set(vocabulary.words(proposal.name))}
        return bool(others & {"dose", "day", "fact", "exposure"}) or unit.name.casefold().startswith("age")

    units = [each for each in columns.named("unit") if not each.is_numeric]
    units += [columns.all[name] for name in draft.standing.get(f"unit:{proposal.name}", ()) if name in columns.all]
    # One column cannot hold the units of several endpoints. LBSTRESU goes with LBSTRESN, and LBORRESU with LBORRES.
    own = [each for each in units if not is_of_another(each) and "endpoints" not in draft.keys]
    guess = max(own, key=lambda each: each.name[:6] == proposal.name[:6], default=None)
    offered = [Option(each.name, each.name, each.option.detail, {"unit": each.name}) for each in units]
    reason = f"Holds units, such as {guess.sample[0]}." if guess and guess.sample else ""
    draft.settle(draft.ask("unit", [*offered, Option("", "None")], guess.name if guess else "", reason, proposal.name))

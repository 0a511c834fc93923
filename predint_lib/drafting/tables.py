"""The questions about one table, in the order in which their answers depend on each other."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

from predint_lib.common import vocabulary
from predint_lib.drafting import controls, hierarchy, measured, series
from predint_lib.drafting.columns import Columns, Profile, names
from predint_lib.drafting.hierarchy import Hierarchy
from predint_lib.drafting.proposal import Proposal
from predint_lib.drafting.questions import Draft, Option
from predint_lib.drafting.responses import proposals
from predint_lib.errors import InputError, listing
from predint_lib.reading.rows import Rows


class TableColumns(Columns):
    """All columns of a table. Where each group has columns of its own, only the control's are free."""

    def __init__(self, rows: Rows, origins: Mapping[str, str]) -> None:
        titles, twins = _control_columns(list(rows.cells))
        profiles = [Profile.of(rows, name, origins.get(name, ""), titles.get(name, "")) for name in rows.cells]
        super().__init__(profiles, len(rows))
        numbers = [each for each in profiles if each.is_numeric]
        self.has_control_columns = any(each.name in titles for each in numbers)
        treated = [each for each in numbers if each.name in twins]
        if any(vocabulary.reads_as(vocabulary.CONTROL, each.name) for each in numbers):
            treated += [
                each
                for each in numbers
                if each.is_named(vocabulary.TREATED) and vocabulary.meaning(each.name, loosely=False) != "dose"
            ]
        self.take(*treated)


def _control_columns(columns: list[str]) -> tuple[dict[str, str], set[str]]:
    """Of columns such as `c_mean` and `t_mean`: the control's, each with its name less the mark; and their twins."""
    by_rest: dict[tuple[str, ...], dict[str, bool]] = {}
    for name in columns:
        parts = vocabulary.words(name)
        for mark, rest in ((parts[0], parts[1:]), (parts[-1], parts[:-1])) if len(parts) > 1 else ():
            by_rest.setdefault(tuple(rest), {})[name] = bool(vocabulary.CONTROL_MARK.fullmatch(mark))
    # `Plate A` to `Plate C` are three plates.
    pairs = {rest: group for rest, group in by_rest.items() if len(group) == 2 and sum(group.values()) == 1}
    titles = {name: " ".join(rest) for rest, group in pairs.items() for name, is_own in group.items() if is_own}
    return titles, {name for group in pairs.values() for name in group} - titles.keys()


def _no_response(name: str, columns: Columns) -> InputError:
    profiles = list(columns.all.values())
    unexpected = [each.name for each in profiles if each.kind.is_dated and not each.is_named(vocabulary.DATED)]
    remedy = "Name a file that has one, or start from the example that `predint init` writes."
    if unexpected and columns.named("total"):
        remedy = f"{unexpected[0]!r} holds dates. If they once were cells such as 3/50, type those again as text."
    return InputError(f"{name} has no counts, measurements or findings among {listing(names(profiles), 12)}. {remedy}")


def _finish(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    """Asks the rest about one response."""
    columns, rows = copy(columns), replace(rows)
    proposal = measured.write_response(columns, proposal, draft)
    columns.take(*proposal.columns, proposal.size, proposal.spread)
    # Subjects that recur in every run are a term of the formula, since `animal` names one within its experiment.
    is_measured = proposal.kind == "measurement"
    if rows.animal and is_measured and series.recurs(columns, rows, rows.animal, proposal.columns[0].values):
        rows.animal = None
    if proposal.kind == "mean":
        rows.animal = None
    else:
        rows.animal = hierarchy.ask_animal(columns, rows.animal, draft, is_needed=proposal.kind == "findings")
    columns.take(rows.animal)
    series.ask_apart(columns, rows, proposal, draft)
    series.ask_repeats(columns, rows, proposal, draft)
    if proposal.type == "continuous":
        series.write_formula(columns, rows, proposal, draft)
        series.ask_unit(columns, proposal, draft)
    elif proposal.kind in ("yes_no", "findings"):
        series.ask_survival(columns, rows, proposal, draft)


def _ask_others(main: Proposal, found: list[Proposal], draft: Draft) -> list[Proposal]:
    """The responses of other kinds, which get studies of their own."""
    taken = set(names(main.columns))
    others = [replace(each, columns=[one for one in each.columns if one.name not in taken]) for each in found]
    others = [each for each in others if each.columns and not draft.standing]
    offered = [Option(each.name, listing(names(each.columns), 4), each.reason) for each in others]
    # Whoever chose other columns than those proposed does not want the proposed ones as well.
    is_as_proposed = bool(found) and main.columns == found[0].columns
    chosen = draft.ask("also", offered, [each.name for each in others if is_as_proposed]).values
    return [each for each in others if each.name in chosen]


def draft_table(table: TableColumns, source: str, name: str, draft: Draft) -> dict[str, Draft]:
    """The table's studies under their names. The first is `draft` itself, which gets the questions."""
    every = copy(table)
    # The experiment helps to find the controls, and they in turn may show which column it is.
    guess, known = hierarchy.named_experiment(every), draft.known("experiment")
    cluster = every.all.get(known[0]) if known else guess
    is_control = controls.ask_controls(every, cluster, draft, table.has_control_columns)
    columns = every.among(is_control)
    columns = columns.among(hierarchy.ask_left_out(columns, draft))
    guess, cluster = (each and columns.all[each.name] for each in (guess, cluster))
    facts = copy(columns)
    facts.take(cluster)
    animal = hierarchy.guess_animal(facts, cluster)
    apart = series.named_series(facts, cluster, animal)
    rows = Hierarchy(cluster, animal, hierarchy.guess_date(columns, cluster), apart)
    facts.take(animal, *rows.series)
    found = proposals(copy(facts), rows)
    if not (main := measured.ask_measured(facts, found, draft)):
        raise _no_response(source, table)
    main, others = measured.ask_kind(main, draft), _ask_others(main, found, draft)
    facts.take(*main.columns, *(one for each in found for one in each.columns))
    if not guess:
        is_single = main.rows_are_single or main.are_replicates or bool(animal)
        guess = hierarchy.unnamed_experiment(facts, rows, main.rates(main.columns[0]), is_single)
    columns.take(*main.columns, *(one for each in others for one in each.columns))
    rows.cluster = hierarchy.ask_experiment(columns, guess, draft, is_needed=main.are_animals)
    others = [each for each in others if rows.cluster or not each.are_animals]
    columns.take(rows.cluster)
    if rows.cluster is not cluster:
        rows.animal = hierarchy.guess_animal(columns, rows.cluster)
    hierarchy.ask_date(columns, rows.date, draft)
    if spare := [each.name for each in columns.free if each.has_units]:
        draft.remark(f"{listing(spare)} gets no limits, as its cells hold a unit. Move that to the column's name.")
    studies = {f"{name} {main.name}" if others else name: draft}
    studies |= {f"{name} {each.name}": draft.branch() for each in others}
    for proposal, study in zip([main, *others], studies.values(), strict=True):
        _finish(columns, rows, proposal, study)
        if study is not draft:
            draft.questions += study.open
    return studies

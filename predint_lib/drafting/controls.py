"""Which rows are controls. A treated animal in the history is the worst fault that a draft can have."""

from predint_lib.common import vocabulary
from predint_lib.drafting.columns import MOSTLY, Columns, Profile
from predint_lib.drafting.draft import Draft
from predint_lib.errors import listing

_MOST_ANSWERS = 8
_TREATMENTS = ("group", "dose")


def _labels(column: Profile, varies: bool) -> list[str]:
    """`varies`: within a cluster. Solvents that differ only from study to study are all controls."""
    if not varies and not column.is_numeric and vocabulary.reads_as(vocabulary.CONTROL, column.name):
        return []
    found = column.matching(vocabulary.CONTROL) + [text for text in column.levels if text == "+/+"]
    if found or column.meaning not in _TREATMENTS or not (varies or column.is_numeric):
        return found
    return column.matching(vocabulary.NO_TREATMENT)


def _find(columns: Columns, cluster: Profile | None, draft: Draft) -> tuple[Profile, list[str]] | None:
    named = [each for each in columns.named(*_TREATMENTS) if len(each.levels) > 1]
    others = [each for each in columns.named("", "run", "test", "part") if not each.is_numeric and each.filled > MOSTLY]
    varying = [each for each in (*named, *others) if not cluster or columns.varies(each, cluster)]
    # Labels come before doses, since a positive control often has the dose 0.
    for each in sorted([*named, *others], key=lambda each: each.is_numeric):
        labels = _labels(each, each in varying)
        if labels and (rest := [text for text in each.levels if text not in labels]):
            reason = f"Only these rows are history. The others can be judged: {listing(rest, 4)}."
            draft.guess(reason, control={each.name: labels})
            return each, labels
        if len(labels) > 1:
            return None
    for each in (each for each in named if each in varying):
        common = each.texts.value_counts().index[:_MOST_ANSWERS]
        answers = {f"{each.name} {text}": {"control": {each.name: [text]}} for text in each.levels if text in common}
        answer = draft.choose(f"Which {each.name} is the control?", answers | {"All rows are controls": {}})
        return (each, answer["control"][each.name]) if answer else None
    return None


def keep_controls(columns: Columns, cluster: Profile | None, draft: Draft) -> None:
    """Writes `control`, `group` and `dose`, and cuts the columns to the controls' rows."""
    if found := _find(columns, cluster, draft):
        control, labels = found
        group = next((each for each in columns.named("group") if each.filled > MOSTLY), control)
        doses = [each for each in columns.named("dose") if each.is_numeric and each is not group]
        if group.meaning in _TREATMENTS or columns.varies(group, cluster):
            dose = {"dose": doses[0].name} if doses else {}
            draft.guess("Groups are judged one by one.", group=group.name, **dose)
        columns.take(control, group, *doses)
        columns.keep(control.texts.isin(labels).to_numpy())
    # Where each group has a column of its own, only the control's is history.
    if any(each.is_numeric and vocabulary.reads_as(vocabulary.CONTROL, each.name) for each in columns.free):
        columns.take(*(each for each in columns.free if vocabulary.reads_as(vocabulary.TREATED, each.name)))

"""Warns of labels that may not mean what they seem to."""

from dataclasses import dataclass

from predint_lib.common.fixes import setting
from predint_lib.common.labels import lookalike_labels, respelt_labels
from predint_lib.common.units import unit_key
from predint_lib.config.schema import Study
from predint_lib.design.observations import Observations
from predint_lib.errors import Note, listing


@dataclass(frozen=True)
class DoubtfulLabels:
    column: str
    labels: list[str]
    warning: Note  # for each series that has one of them

    def occur_in(self, rows: Observations) -> bool:
        return any(rows.labels[self.column].equal(label).any() for label in self.labels)


def doubtful_labels(study: Study, used: Observations) -> list[DoubtfulLabels]:
    groups, found = [*filter(None, [study.cluster]), *study.terms.predictors], []
    for column in dict.fromkeys([*study.series_columns, *groups]):
        labels = used.labels[column].present() if column in used.labels else []
        for alike in lookalike_labels(labels):
            if column != study.unit or len(set(map(unit_key, alike))) == 1:
                named = listing([repr(each) for each in sorted(alike)])
                text = f"{column!r} has {named}, which differ only in case or spacing but count as different."
                warning = Note("lookalike", text, "If they are the same, merge them with `recode`.")
                found.append(DoubtfulLabels(column, alike, warning))
        for alike in respelt_labels(labels) if column in study.series_columns else ():
            text = f"{column!r} has {listing([repr(each) for each in alike])}, which each get limits of their own."
            lines = setting("recode", [{"where": {column: alike[1:]}, "set": {column: alike[0]}}])
            warning = Note("lookalike", text, f"If they are one thing spelt differently, add {lines}.")
            found.append(DoubtfulLabels(column, alike, warning))
        if column in groups and "NA" in labels:
            text = f"Rows with 'NA' as {column!r} count as one group of that name."
            warning = Note("na_label", text, 'If it stands for unknown, `recode` it to "".')
            found.append(DoubtfulLabels(column, ["NA"], warning))
    return found

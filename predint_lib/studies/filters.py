"""Decides which rows are history, which are future, and which are left out and why."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from predint_lib.arrays import Bools, Floats
from predint_lib.config.schema import Study
from predint_lib.days import date_text
from predint_lib.design.levels import combine
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.rows import Working, near_misses, spellings
from predint_lib.results.account import ROWS_LISTED, Tally
from predint_lib.studies.calendar import history_ends
from predint_lib.studies.gather import described

Condition = Mapping[str, Sequence[str]]


class Fates:
    """Each row starts open and is settled once, so the tallies add up."""

    def __init__(self, rows: Working) -> None:
        self.rows = rows
        self.open = np.ones(len(rows), dtype=bool)
        self.tallies: list[Tally] = []
        self.kept: list[tuple[str, str, Bools]] = []  # role, reason and rows of the cleaned table
        self.notes: list[Note] = []

    def settle(self, chosen: Bools, fate: str, role: str = "", reason: str = "") -> Bools:
        chosen = chosen & self.open
        if chosen.any():
            self.open &= ~chosen
            self.tallies.append(Tally(fate, int(chosen.sum()), np.unique(self.rows.row[chosen])[:ROWS_LISTED].tolist()))
            self.kept += [(role, reason, chosen)] if role else []
        return chosen

    def with_role(self, role: str) -> Bools:
        chosen = [rows for own, _, rows in self.kept if own == role]
        return np.logical_or.reduce([np.zeros_like(self.open), *chosen])

    def _absent(self, condition: Condition) -> list[str]:
        """A sentence for each value that its column does not have at all."""
        return [
            f"No row has {column} = {value!r}. {suggestion(value, present[:2000])}".strip()
            for column, values in condition.items()
            for present in [self.rows.labels(column)]
            for value in values
            if not spellings(value, present)
        ]

    def _checked(self, key: str, condition: Condition, among: Bools, strict: bool = False) -> Bools:
        matched, absent = self.rows.matches(condition) & among, self._absent(condition)
        if not matched.any() or (strict and absent):
            why = absent[0] if absent else "Each value occurs, but not together in a row that `where` keeps."
            problem = "has a value that matches no row" if matched.any() else "matches no row"
            raise InputError(f"{self.rows.table.name}: {key} ({described(condition)}) {problem}. {why}")
        self.notes += [Note("idle_value", f"In {key}: {text}", "Mend it, or take it off the list.") for text in absent]
        self._warn_of_near_misses(key, condition)
        return matched

    def _warn_of_near_misses(self, key: str, condition: Condition) -> None:
        for column, values in condition.items():
            if missed := near_misses(values, self.rows.labels(column)):
                text = (
                    f"{key} passes over {listing([repr(each) for each in missed])} in {column!r}, which looks the same."
                )
                self.notes.append(Note("near_miss", text, "If it is the same, merge the spellings with `recode`."))

    def filter_history(self, study: Study) -> Bools:
        """Apply `where`, `future.where` and `exclude`. Gives the future rows."""
        rows, future, where = self.rows, np.zeros(len(self.rows), dtype=bool), study.where or {}
        kept = self._checked("`where`", where, self.open) if where else self.open
        if study.future.where:
            others = {column: values for column, values in where.items() if column not in study.future.where}
            future = self._checked("`future.where`", study.future.where, rows.matches(others))
            self.settle(future, "future rows")
        self.settle(~kept, "filtered out by `where`")
        candidates = self.open | future
        if study.cluster and future.any():
            theirs = [label for label in rows.labels(study.cluster, future) if label]
            self.settle(rows.cells[study.cluster].isin(theirs), f"in the same {study.cluster} as a future row")
        for number, exclusion in enumerate(study.exclude, 1):
            matched = self._checked(f"`exclude` {number}", exclusion.where, candidates, strict=True)
            self.settle(matched, f"excluded: {exclusion.reason}", "excluded", exclusion.reason)
            if not (matched & ~future).any():
                text = f"`exclude` {number} matches only future rows, which exclusions leave alone."
                self.notes.append(Note("idle_exclusion", text, "To drop a future row, narrow `future.where`."))
        return future

    def filter_future_file(self, study: Study) -> None:
        """`where` passes over the columns that the file lacks, also where the join could not supply them."""
        rows, kept = self.rows, self.open.copy()
        for column, values in (study.where or {}).items():
            if column in rows.cells:
                unknown = rows.sources[column].rows < 0 if column in rows.sources else False
                kept &= rows.matches({column: values}) | unknown
                self._warn_of_near_misses("`where`", {column: values})
        if not kept.any():
            raise InputError(
                f"{rows.table.name}: `where` ({described(study.where or {})}) keeps none of these future rows. "
                "Widen it, or take the column that it tests out of this file."
            )
        self.settle(~kept, "filtered out by `where`")

    def _outside(self, chosen: Bools, reason: str) -> None:
        self.settle(chosen, reason, "outside", reason)

    def filter_dates(self, study: Study, days: Floats, as_of: date) -> list[list[str | None]]:
        """Apply the as-of date and a window of years. Gives the data's dates on either side of each end."""
        ends = [float(np.datetime64(end, "D").astype(np.int64)) for end in history_ends(study, as_of)]
        dated = days[self.open & np.isfinite(days)]
        edges: list[list[str | None]] = []
        for end in ends:
            nearest = dated[dated <= end].max(initial=-np.inf), dated[dated > end].min(initial=np.inf)
            edges.append([date_text(day) or None for day in nearest])
        self._outside(days > ends[0], "dated after the as-of date")
        if study.window:
            self._outside(np.isnan(days), "undated, so outside the window")
        if len(ends) > 1:
            self._outside(days <= ends[1], "before the window")
        return edges

    def keep_latest(self, study: Study, count: int, days: Floats, usable: Bools) -> None:
        """A cluster counts with its latest date, and only if it has a usable value."""
        rows, formula = self.rows, study.parsed_formula
        columns = (
            [study.cluster] if study.cluster else formula.random[0] if formula and len(formula.random) == 1 else ()
        )
        series = combine([rows.cells[column].codes for column in study.series_columns], len(rows))
        cluster = combine([series, *(rows.cells[column].codes for column in columns)], len(rows))
        table = pd.DataFrame({"series": series, "cluster": cluster if columns else np.arange(len(rows)), "day": days})
        table = table[self.open]
        table["day"] = table.groupby("cluster")["day"].transform("max")
        latest = table[usable[self.open]].drop_duplicates("cluster").groupby("series")["day"]
        first_day = latest.agg(lambda each: np.sort(each)[-count] if len(each) >= count else -np.inf)
        too_old = np.zeros(len(rows), dtype=bool)
        too_old[table.index] = table["day"] < table["series"].map(first_day)
        self._outside(too_old, f"older than the latest {count:,} {'control groups' if columns else 'rows'}")

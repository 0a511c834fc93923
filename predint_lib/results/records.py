"""A series and its result, as the stages pass them on and the reports show them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.design.subject import Subject
from predint_lib.errors import Note, one_per_check
from predint_lib.stats.audit import Audit
from predint_lib.stats.limits import Interval, Limits
from predint_lib.stats.problem import Problem

HISTORY, OUTSIDE, EXCLUDED, LATER = range(4)  # later than a window that has its own end
MEMBERS = "members"  # among the extras of points: the animals or plates that each adds to those before it


@dataclass(frozen=True)
class Points:
    """The past values: one for each control group, or for each observation of continuous data.

    Those with the role HISTORY come first, in the order of the table that the series' problem was made from.
    """

    value: Floats  # in the data's own units; NaN where a left-out cell is no number
    size: Floats  # group size or exposure; 1 for continuous data
    day: Floats  # since 1970; NaN where undated
    row: Ints  # the first row of each, as numbered in the file
    role: Ints
    reason: Ints  # index into `reasons`, of which the first is empty
    reasons: list[str]
    group: Ints  # index into `groups`; -1 where nothing names the control groups
    groups: list[str]
    group_name: str  # the column or term that names them
    stratum: Ints  # index into `strata`, the combinations of fixed factors; a single empty one without any
    strata: list[str]
    extras: dict[str, Floats] = field(default_factory=dict)  # further numbers of each, such as an SD


@dataclass(frozen=True)
class FutureRow:
    """Describes one row of the result."""

    label: str = ""
    stratum: str = ""
    size: float | None = None
    observed: float | None = None
    group: str = ""  # its dose group
    # Where `size` is adjusted for survival: its animals, and those that lived to the terminal kill.
    animals: float | None = None
    survivors: float | None = None


@dataclass(frozen=True)
class SeriesRows:
    """What a problem was posed from. The checks read it when the series is fitted; it is never stored."""

    history: Observations  # in the order of the points
    unpooled: Observations  # the same, before the rows of a cluster or an animal were made one
    request: Request  # with the future rows before they were pooled
    judged: Observations  # one for each row of the result
    question: Question


@dataclass(frozen=True)
class Series:
    label: str
    seed: int
    unit: str
    points: Points
    future: list[FutureRow]
    problem: Problem | None = None
    skipped: str = ""  # the reason, where there are no limits
    notes: list[Note] = field(default_factory=list)
    fixed_names: list[str] = field(default_factory=list)
    mixes_units: bool = False
    subject: Subject = field(default_factory=lambda: Subject(""))
    key: dict[str, str] = field(default_factory=dict)  # its label in each of the columns that it is split by
    question: str = ""  # in words: what one value is, and what the history is
    acknowledged: dict[str, str] = field(default_factory=dict)  # the reason for each warning that a person has judged
    rows: SeriesRows | None = None
    # Where `skipped` ends in config lines: its words without them, and the same edits as data.
    refusal: str = ""
    fix: Sequence[Edit] = ()


@dataclass(frozen=True)
class Fit:
    parameters: Floats
    needs_bootstrap: bool
    dispersion: float | None
    components: list[tuple[str, int, float]]  # each random term, then the residual: name, levels and variance
    coefficients: list[tuple[str, float, float]]  # name, estimate and standard error, on the model's scale
    residuals: Floats  # roughly standard normal where the model fits
    diagnostics: list[Note]


@dataclass(frozen=True)
class SeriesResult:
    series: Series
    fit: Fit | None = None
    interval: Interval | None = None  # its rows go with `series.future`
    audit: Audit | None = None

    @property
    def notes(self) -> list[Note]:
        """Warnings first."""
        sources = (self.series.notes, self.interval and self.interval.notes, self.fit and self.fit.diagnostics)
        notes = [note for source in (*sources, self.audit and self.audit.notes) for note in source or ()]
        notes = self.interval.settled(notes) if self.interval else notes
        notes = one_per_check(note.acknowledged(self.series.acknowledged) for note in notes)
        return sorted(notes, key=lambda note: not note.is_warning)

    @property
    def variance(self) -> str:
        """A sentence that names the term that holds most of the variance; empty where there is only one term."""
        parts = self.fit.components if self.fit else []
        if len(parts) < 2 or not (total := sum(variance for _, _, variance in parts)):
            return ""
        place = max(range(len(parts)), key=lambda at: parts[at][2])
        name, _, variance = parts[place]
        where = f"between the levels of {name}" if place < len(parts) - 1 else f"within each {parts[-2][0]}"
        return f"The largest share of the variance, {variance / total:.0%}, lies {where}."

    @property
    def status(self) -> str:
        if self.interval is None:
            return "skipped"
        return "warning" if any(note.is_warning for note in self.notes) else "ok"


def verdict_of(row: Limits) -> str:
    """Empty where there is no value, or where a censored one does not decide."""
    if row.cover is None or row.observed is None:
        return ""
    return "inside" if row.cover else "above" if row.upper is not None and row.observed >= row.upper else "below"


def censored_side(row: Limits) -> int:
    """-1 for a value that is known only to lie below its number, 1 above, and otherwise 0."""
    return {"below": -1, "above": 1}.get((row.observed_censored or "").partition(" ")[0], 0)

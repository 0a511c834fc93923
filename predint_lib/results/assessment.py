"""The groups of an assessed study with their tests, the validity of its controls, and the rows of assessment.csv."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from predint_lib.errors import Note
from predint_lib.results.columns import Row

ASSESSMENT = (
    *("study", "series", "group", "control", "size", "observed", "lower", "upper", "cover"),
    *("p_control", "p_trend", "status", "notes", "unit", "dose"),
    *("role", "direction", "trend", "fold", "test", "trend_test", "adjusted_size"),
)
LEVEL = 0.05  # p-values below it are findings
UP, DOWN = "up", "down"


@dataclass(frozen=True)
class DoseGroup:
    at: int  # its row of the series' result
    name: str
    size: float  # its animals, litters, cells or exposure; not adjusted for survival
    dose: float | None
    role: str  # "control", "dose" or "positive"
    is_reference: bool = False  # the control that the tests use
    p_control: float | None = None
    remark: str = ""  # why it is not tested
    direction: str = ""  # against the concurrent control: "up", "down", or blank if they are level or there is none
    fold: float | None = None  # of a count or rate, over that of the concurrent control
    left_out: str = ""  # the reason that `tests.leave_out` gives
    p_all_doses: float | None = None  # where some doses are left out: its p-value with all of them
    adjusted_size: float | None = None  # by poly-k
    survivors: float | None = None  # its animals that lived to the terminal kill

    @property
    def is_control(self) -> bool:
        return self.role == "control"

    @property
    def is_at_risk(self) -> bool:
        """False where its animals died so early that they count as less than one, which no limit can judge."""
        return self.adjusted_size is None or self.adjusted_size >= 1

    @property
    def differs(self) -> bool:
        return self.p_control is not None and self.p_control < LEVEL


@dataclass(frozen=True)
class Comparison:
    """The groups of one endpoint: a series or, where its formula has factors, one combination of them."""

    label: str
    stratum: str
    groups: list[DoseGroup]  # controls first, then by dose, then positive controls
    positive_of: str | None = None  # in a series of positive controls, the label of the endpoint that they belong to
    tests: str = ""  # in words; empty if there were none
    test: str = ""  # the pairwise test's name
    trend_test: str = ""
    p_trend: float | None = None
    trend: str = ""  # "up" or "down"
    p_trend_all_doses: float | None = None  # where some doses are left out
    trend_all_doses: str = ""
    remarks: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)  # how the tests follow the design, and warnings against them

    def findings(self, verdicts: Sequence[str]) -> tuple[int, str]:
        """How many of the three findings point the same way, and which way. `verdicts` go with `groups`.

        They are a dose outside its limits, a dose that differs from the control, and a trend. A dose that was left
        out of the tests makes none. Where both ways have as many, the direction is blank.
        """
        dosed = [(group, verdict) for group, verdict in zip(self.groups, verdicts, strict=True) if group.role == "dose"]
        has_trend = self.p_trend is not None and self.p_trend < LEVEL
        counts = {
            way: any(verdict == side and not group.left_out for group, verdict in dosed)
            + any(group.differs and group.direction == way for group, _ in dosed)
            + (has_trend and self.trend == way)
            for way, side in ((UP, "above"), (DOWN, "below"))
        }
        return max(counts.values()), "" if counts[UP] == counts[DOWN] else max(counts, key=counts.__getitem__)

    def rows(self, limits: Sequence[Row]) -> Iterator[Row]:
        """`limits` are the series' rows of limits.csv."""
        is_doubtful = any(note.is_warning for note in self.notes)
        for group in self.groups:
            own, is_tested = limits[group.at], group.is_reference or group.p_control is not None
            status = "skipped" if own["status"] == "failed" else own["status"]
            words = (own["notes"], *self.notes, *self.remarks, group.remark)
            yield {name: own.get(name) for name in ASSESSMENT} | {
                "series": self.label,
                "group": group.name,
                "control": group.is_control,
                "size": group.size if group.survivors is not None else own["size"] or group.size,
                "p_control": group.p_control,
                "p_trend": self.p_trend if is_tested else None,
                "status": "warning" if status == "ok" and is_doubtful else status,
                "notes": " ".join(str(each) for each in words if each),
                "dose": group.dose,
                "role": group.role,
                "direction": group.direction or None,
                "trend": (is_tested and self.trend) or None,
                "fold": group.fold,
                "test": (is_tested and self.test) or None,
                "trend_test": (is_tested and self.trend_test) or None,
                "adjusted_size": group.adjusted_size,
            }


@dataclass(frozen=True)
class JudgedControl:
    group: DoseGroup  # a positive control is above the negative one if its `direction` is "up"
    verdict: str  # against its own history: "inside", "above", "below", or blank if it was not judged


@dataclass(frozen=True)
class Validity:
    """One endpoint's row of the validity table."""

    label: str
    negative: JudgedControl | None
    positives: list[JudgedControl]


def validity(endpoints: Iterable[tuple[Comparison, Sequence[str]]]) -> list[Validity]:
    """Takes the comparisons of one study of the config, each with its groups' verdicts."""
    negatives: dict[str, JudgedControl] = {}
    positives: dict[str, list[JudgedControl]] = defaultdict(list)
    for comparison, verdicts in endpoints:
        is_own_series = comparison.positive_of is not None
        label = comparison.label if comparison.positive_of is None else comparison.positive_of
        own = positives[label]
        for group, verdict in zip(comparison.groups, verdicts, strict=True):
            if group.is_reference:
                negatives[label] = JudgedControl(group, verdict)
            elif group.role == "positive":
                # Without the key `positive`, the only limits are those of the negative controls.
                own.append(JudgedControl(group, verdict if is_own_series else ""))
    return [Validity(label, negatives.get(label), own) for label, own in positives.items()]


@dataclass(frozen=True)
class AssessedCluster:
    """What one study of the config knows of the assessed cluster, beside its values."""

    day: str
    window: list[str]  # the first and the last day of the history; empty where it is open
    warnings: list[Note]
    dose_unit: str = ""

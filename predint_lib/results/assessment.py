"""The groups of an assessed study, and the rows of assessment.csv."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from predint_lib.results.columns import Row

ASSESSMENT = (
    *("study", "series", "group", "control", "size", "observed", "lower", "upper", "cover"),
    *("p_control", "p_trend", "status", "notes", "unit", "dose"),
)


@dataclass(frozen=True)
class DoseGroup:
    at: int  # its row of the series' result
    name: str
    size: float
    dose: float | None
    is_control: bool
    is_reference: bool = False  # the control that the tests use
    p_control: float | None = None
    remark: str = ""  # why it is not tested


@dataclass(frozen=True)
class Comparison:
    """The groups of one endpoint: a series or, where its formula has factors, one combination of them."""

    label: str
    stratum: str
    groups: list[DoseGroup]  # controls first, then by dose
    tests: str = ""  # their names; empty if there were none
    p_trend: float | None = None
    remarks: list[str] = field(default_factory=list)

    def rows(self, limits: Sequence[Row]) -> Iterator[Row]:
        """`limits` are the series' rows of limits.csv."""
        for group in self.groups:
            own, is_tested = limits[group.at], group.is_reference or group.p_control is not None
            yield {name: own.get(name) for name in ASSESSMENT} | {
                "series": self.label,
                "group": group.name,
                "control": group.is_control,
                "size": own["size"] or group.size,
                "p_control": group.p_control,
                "p_trend": self.p_trend if is_tested else None,
                "status": "skipped" if own["status"] == "failed" else own["status"],
                "notes": " ".join(str(each) for each in (own["notes"], *self.remarks, group.remark) if each),
                "dose": group.dose,
            }


@dataclass(frozen=True)
class AssessedCluster:
    """What one study of the config knows of the assessed cluster and of the others, beside their values."""

    day: str
    window: list[str]  # the first and the last day of the history; empty where it is open
    fact_names: list[str]
    facts: dict[str, list[str]]  # of each cluster
    warnings: list[str]

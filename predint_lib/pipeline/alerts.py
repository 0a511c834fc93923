"""The rows of alerts.csv: what needs a person after a run.

A fault is found again each night. News is found only once, so it is kept until it has been printed.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from predint_lib.config.schema import Study
from predint_lib.errors import counted, listing
from predint_lib.pipeline import layout
from predint_lib.report.glossary import Glossary
from predint_lib.results.columns import Row
from predint_lib.storage import atomic

_UNTOLD = layout.WORK / ".untold.json"
_MOST_NAMED = 10  # values in one alert


@dataclass(frozen=True)
class Untold:
    """The news of runs that were stopped before they printed it."""

    alerts: list[Row] = field(default_factory=list)
    changed_in: str = ""  # the archive entry that has their changes

    @classmethod
    def load(cls) -> "Untold":
        with suppress(OSError, ValueError, TypeError):
            return cls(**json.loads(_UNTOLD.read_bytes()))
        return cls()

    def save(self) -> None:
        if self.alerts or self.changed_in:
            atomic.write_if_changed(_UNTOLD, json.dumps(asdict(self)).encode())


def mark_told() -> None:
    _UNTOLD.unlink(missing_ok=True)


def alert(kind: str, text: str, study: str = "", series: str = "") -> Row:
    return {"kind": kind, "study": study, "series": series, "text": text}


def failure_alerts(rows: list[Row]) -> list[Row]:
    reasons = {str(row["study"]): str(row["notes"]) for row in reversed(rows) if row["status"] == "failed"}
    return [alert("failed", reason, study) for study, reason in reversed(reasons.items())]


def _cluster(study: Study, row: Row) -> str:
    labels = (
        re.search(rf"(?:^|; )({re.escape(name)}=.*?)(?:; |$)", str(row["future"])) for name in study.cluster_columns
    )
    return "; ".join(found[1] for found in labels if found)


def _chance(row: Row) -> float:
    """The chance that this value falls outside. Values that are covered together share their alpha."""
    return 1 - float(row["content"]) if row["content"] else float(row["alpha"] or 0) / float(row["m"] or 1)


def _value_outside(glossary: Glossary, row: Row, cluster: str) -> str:
    """Names the series and the group, the value and the limit that it passed."""
    lower, upper, observed = (
        None if row[name] is None else float(row[name] or 0) for name in ("lower", "upper", "observed")
    )
    is_above = lower is None or (upper is not None and (observed or 0) >= upper)
    other = "lower" if is_above else "upper"
    value, limit = glossary.row_words(row | {other: None, f"{other}_censored": None})
    group = [part for part in str(row["future"] or "").split("; ") if part and part not in cluster.split("; ")]
    place = ", ".join(filter(None, [glossary.series(str(row["series"] or "")), glossary.series("; ".join(group))]))
    limit = limit.removeprefix("at most ").removeprefix("at least ")
    return f"{place}{': ' * bool(place)}{value} is {'above' if is_above else 'below'} the limit {limit}"


def outside_alerts(glossaries: Mapping[str, Glossary], old_rows: list[Row], rows: list[Row]) -> Iterator[Row]:
    """One for each study and cluster with values outside that were not outside before."""

    def judged(among: list[Row]) -> Iterator[tuple[str, str, tuple[object, ...], Row]]:
        for row in among:
            if row["cover"] is not None and (name := str(row["study"])) in glossaries:
                cluster = _cluster(glossaries[name].study, row)
                # Not by `future`, which may be a position that shifts.
                yield name, cluster, (name, cluster, row["series"], row["size"], row["observed"]), row

    known = Counter(value for _, _, value, row in judged(old_rows) if not row["cover"])
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    new: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for name, cluster, value, row in judged(rows):
        groups[name, cluster].append(row)
        if not row["cover"]:
            known[value] -= 1
            new[name, cluster] += [row] if known[value] < 0 else []
    for (name, cluster), found in new.items():
        if found:
            values = groups[name, cluster]
            outside, series = (
                sum(not row["cover"] for row in values),
                list(dict.fromkeys(row["series"] for row in found)),
            )
            text = (
                f"{cluster}{': ' * bool(cluster)}{outside:,} of {counted(len(values), 'value')} outside the limits"
                f"{f', {len(found):,} of them new' * (len(found) < outside)}; about "
                f"{float(f'{sum(map(_chance, values)):.2g}'):g} expected by chance."
            )
            named = listing([_value_outside(glossaries[name], row, cluster) for row in found], _MOST_NAMED, "; ")
            yield alert("outside", f"{text} {named}.", name, str(series[0] or "") if len(series) == 1 else "")

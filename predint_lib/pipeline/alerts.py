"""The rows of alerts.csv: what needs a person after a run."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from predint_lib.config.schema import Study
from predint_lib.errors import counted, listing
from predint_lib.results.columns import Row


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
    """That this value falls outside. Values that are covered together share their alpha."""
    return 1 - float(row["content"]) if row["content"] else float(row["alpha"] or 0) / float(row["m"] or 1)


def outside_alerts(studies: Mapping[str, Study], old_rows: list[Row], rows: list[Row]) -> Iterator[Row]:
    """One for each study and cluster with values outside that were not outside before."""

    def judged(among: list[Row]) -> Iterator[tuple[str, str, tuple[object, ...], Row]]:
        for row in among:
            if row["cover"] is not None and (name := str(row["study"])) in studies:
                cluster = _cluster(studies[name], row)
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
            if len(series) > 1:
                yield alert("outside", f"{text} New in {listing([f'[{label}]' for label in series], 10)}.", name)
            else:
                yield alert("outside", text, name, str(series[0] or ""))

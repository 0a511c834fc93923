"""What differs between two tables of limits."""

from predint_lib.results.columns import COMPARED, KEY, LIMITS, Row
from predint_lib.results.failure import failed_studies


def _keyed(rows: list[Row]) -> dict[tuple[object, ...], Row]:
    return {tuple(row[name] for name in KEY): row for row in rows}


def _kind(old: Row, new: Row) -> str | None:
    if not old or not new:
        return "vanished" if old else "new"
    differing = {name for name in LIMITS if old.get(name) != new.get(name)}
    if (old.get("lower"), old.get("upper")) != (None, None) and new["status"] in ("failed", "skipped"):
        return "status"
    if "cover" in differing:
        return "verdict"
    if differing & {"lower", "upper"}:
        return "limits"
    return next((name for name in ("status", "observed") if name in differing), "other" if differing else None)


def find_changes(old_rows: list[Row], new_rows: list[Row]) -> list[Row]:
    old, new, failed = _keyed(old_rows), _keyed(new_rows), set(failed_studies(new_rows))
    known, present, changes = {row["study"] for row in old_rows}, {row["study"] for row in new_rows}, []
    for key in new | old:
        before, after = old.get(key, {}), new.get(key, {})
        # The series of a study that fails have not vanished, and its one row of failure is no new series.
        if not after and key[0] in failed and before["status"] != "failed":
            after = {"status": "failed"}
        elif (not before and key[0] in failed & known) or (
            not after and before["status"] == "failed" and key[0] in present
        ):
            continue
        if kind := _kind(before, after):
            sides = {
                f"{when}_{name}": row.get(name) for name in COMPARED for when, row in (("old", before), ("new", after))
            }
            changes.append({name: (before or after)[name] for name in KEY} | {"change": kind} | sides)
    return changes

"""The two steps of the validation workflow: measure a shard, and report on all shards."""

import argparse
import json
from pathlib import Path

import pandas as pd

from predint_lib.validation.measure import measure_shard


def _report(shards: list[Path], folder: Path) -> None:
    # Only here, so that the measuring jobs start without Matplotlib.
    from predint_lib.validation.tables import coverage_plot, markdown

    parts = [json.loads(path.read_text(encoding="utf-8")) for path in shards]
    coverage, alarms = (
        pd.DataFrame([row for part in parts for row in part[kind]])
        .sort_values("cell", kind="stable")
        .astype({"mean": float})
        for kind in ("coverage", "alarms")
    )
    coverage.to_csv(folder / "coverage.csv", index=False, float_format="%.5g")
    alarms.to_csv(folder / "diagnostics.csv", index=False, float_format="%.5g")
    coverage_plot(coverage).savefig(folder / "coverage.png", dpi=100)
    (folder / "tables.md").write_text(markdown(coverage, alarms), encoding="utf-8")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m predint_lib.validation", description=__doc__)
    steps = parser.add_subparsers(dest="step", required=True)
    measure, report = steps.add_parser("measure"), steps.add_parser("report")
    for name in ("--shard", "--shards", "--histories", "--every"):
        measure.add_argument(name, type=int, required=True)
    measure.add_argument("output", type=Path)
    report.add_argument("folder", type=Path)
    report.add_argument("shards", type=Path, nargs="+")
    given = parser.parse_args(argv)
    if given.step == "measure":
        rows = measure_shard(given.shard, given.shards, given.histories, given.every)
        given.output.write_text(json.dumps(rows), encoding="utf-8")
    else:
        _report(given.shards, given.folder)


if __name__ == "__main__":
    main()

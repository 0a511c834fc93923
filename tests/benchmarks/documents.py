"""Times `predint export` for 150 endpoints and for ten times as many: `python -m tests.benchmarks.documents`."""

import sys
import tempfile

from tests.benchmarks.assess import ENDPOINTS, KINDS, ROLES, simulated
from tests.benchmarks.pipeline import run, show, timed
from tests.lab import PREDINT, Lab


def main(*sizes):
    """The last study is judged, so that the document has verdicts, and charts for those outside."""
    first = None
    for endpoints in map(int, sizes or (ENDPOINTS, 10 * ENDPOINTS)):
        with tempfile.TemporaryDirectory() as folder:
            data = simulated(endpoints).drop(columns="found").query("dose == 0 or study == 19")
            future = {"where": {"study": 19}, "mean_of": True, "simultaneous": False}
            keys = KINDS["continuous"] | ROLES | {"future": future, "method": "asymptotic"}
            run(lab := Lab(folder).add("simulated", data, type="continuous", **keys))
            cost = timed(lab, [*PREDINT, "export", "--cores", "2"])
            first = first or cost
            show(f"Export of {endpoints:,} endpoints", cost, f"{cost.cpu / first.cpu:.1f} times the CPU time")


if __name__ == "__main__":
    main(*sys.argv[1:])

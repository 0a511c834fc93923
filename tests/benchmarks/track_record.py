"""The backtest of Bayer's clinical pathology controls: `python -m tests.benchmarks.track_record [METHOD]`."""

import sys

import pandas as pd

import predint_lib
from predint_lib.stats.track_record import clustered_interval
from tests.shared import SHARED

FOLDER = SHARED / "data" / "public"
KEYS = {
    "type": "continuous",
    "join": {"data": str(FOLDER / "bayer_rat_ts.csv"), "key": "SPREFID"},
    "by": ["LBTESTCD", "LBSPEC", "SEX"],
    "formula": "LBORRES ~ (1|SPREFID)",
    "date": "STDSTDTC",
    "unit": "LBORRESU",
}


def main(method="calibrated"):
    data = pd.read_csv(FOLDER / "bayer_rat_lb.csv", dtype=str, keep_default_na=False)
    for kind, future in (("Group means", {"mean_of": 10}), ("Single animals", {})):
        table = predint_lib.backtest(data, seed=1234, method=method, future=future, **KEYS)
        print(f"{kind}: {len(table):,} of {table['series'].nunique()} series in {table['cluster'].nunique()} studies")
        for rule in ("cover", "t_cover", "sd_cover", "range_cover"):
            inside = table.groupby("cluster")[rule].agg(["sum", "count"]).to_numpy(float)
            low, high = clustered_interval(*inside.T)
            print(f"  {rule:12} {table[rule].mean():.1%} ({low:.1%} to {high:.1%})")


if __name__ == "__main__":
    main(*sys.argv[1:])

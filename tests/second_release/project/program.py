"""A program written against the second release. It prints the limits of each of its calls, on simulated data."""

import sys

import pandas as pd

import predint_lib as pl

animals, tumours = pd.read_csv("data/simulated_animals.csv"), pd.read_csv("data/simulated_tumours.csv")
past, new = animals[animals["study"] != "S10"], animals[animals["study"] == "S10"]
published = pd.read_csv("data/simulated_summaries.csv", sep=";", decimal=",")
controls = tumours[tumours["dose"] == 0]
common, rare = (pd.DataFrame({"succ": controls[name], "fail": 50 - controls[name]}) for name in ("adenoma", "sarcoma"))
counts = past.groupby("study")["micronuclei"].agg(["sum", "size"]).reset_index(drop=True)
fit = pl.lmer("alt ~ (1|study)", past, cluster="study", animal="animal", repeats="mean", bounds=(0, None))
summarised = pl.lmer("mean ~ (1|study)", published, summary={"sd": "std", "n": "size"})
options = {"seed": 1, "nboot": 2000}
results = {
    "auto": pl.quasi_bin_pi(common, newsize=50, method="auto", **options),
    "rare": pl.beta_bin_pi(rare, newsize=50, alternative="upper", **options),
    "small_sample": pl.quasi_pois_pi(counts, newoffset=8, method="small_sample", **options),
    "groups": pl.lmer_pi_futmat(fit, newdat=new[["study", "group", "alt"]], group="group", mean_of=True, **options),
    "summaries": pl.lmer_pi_unstruc(summarised, mean_of=8, method="auto", **options),
    "censored": pl.lmer_pi_unstruc(pl.lmer("log(ggt) ~ 1", past[["ggt"]]), alternative="upper", seed=1, nboot=1000),
    "empirical": pl.lmer_pi_unstruc(pl.lmer("alt ~ 1", past[["alt"]]), method="empirical", alpha=0.1, **options),
}
record = pl.backtest(controls, type="binomial", events="adenoma", total="animals", date="year", **options)

try:
    pl.quasi_bin_pi(common[:1], newsize=50)
except pl.NoLimitsError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("One group cannot support limits.")
first = results["auto"]
assert first.question and all(isinstance(note, str) for each in results.values() for note in each.notes)
assert {"range_cover", "sd_cover"} < set(record)
frames = {name: result.to_frame() for name, result in results.items()}
frames["backtest"] = record[["n_history", "lower", "upper", "observed", "cover", "size"]]
pd.concat(frames, names=["call", "row"]).to_csv(sys.stdout)

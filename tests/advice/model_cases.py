"""Cases for the warnings about the model and the method, and about findings. All are simulated."""

import numpy as np
import pandas as pd

from tests.advice.cases import COUNTS, DEATHS, GROUPS, MEASURED, PLATES, RATS, send_studies
from tests.advice.following import Case
from tests.design.checks.cases import noise

SINGLE = "type: continuous, formula: y ~ 1"
AUTO = "method: auto"


def to(code, keys, data, right, remains=()):
    """A case in which `right` are the keys to add."""
    return Case(code, keys, data, f"{keys}, {right}", set(remains))


def methods():
    yield to("few_clusters", DEATHS, GROUPS[:6], AUTO)
    yield to("few_levels", f"{MEASURED} + (1|lab)", RATS.assign(lab=RATS.study % 3), AUTO)
    yield to("large_group", f"{MEASURED}, future: {{mean_of: 60}}", RATS.assign(y=50 + noise(RATS)), AUTO)
    yield to("sparse_events", f"{DEATHS}, future: {{m: 5}}", GROUPS.assign(dead=[1, 0, 0, 0, 0, 1] * 2), AUTO)
    yield to("weak_dispersion", f"{DEATHS}, model: beta_binomial, future: {{m: 3}}", GROUPS, AUTO)
    tolerance = "tolerance_interval: {content: 0.9, confidence: 0.9}"
    yield to("tolerance_confidence", f"{MEASURED}, {tolerance}", RATS, AUTO)
    yield Case("beyond_history", f"{SINGLE}, method: empirical", RATS[:15], f"{SINGLE}, {AUTO}")
    yield to("skewness", SINGLE, RATS.assign(y=np.exp(noise(RATS, 0.7))), "method: empirical")
    censored = RATS.assign(y=RATS.y.astype(str).where(RATS.y > 50.5, "<50.5"))
    yield to("mostly_censored", SINGLE, censored[["y"]], "method: empirical")
    is_low = RATS.y < 49
    flagged = RATS.assign(y=RATS.y.clip(lower=49), flag=np.where(is_low, "<", ""))
    written = "recode: [{where: {flag: <}, set: {y: <49}}]"
    yield Case("censored_elsewhere", SINGLE, flagged[["y", "flag"]], f"{SINGLE}, {written}")

    yield Case("loose_tolerance", f"{COUNTS}, tolerance: 0.95", PLATES, COUNTS)
    yield Case("bisection_steps", f"{SINGLE}, n_bisec: 1", RATS[["y"]], SINGLE)
    keys = f"{SINGLE}, future: {{data: f.csv}}"
    near = {"d.csv": RATS[["y"]], "f.csv": f"y\n{RATS.y.mean() + 2.1 * RATS.y.std()}\n"}
    yield Case("close_call", keys, near, {"cover": [False]})  # the t quantile is 1.99


def means():
    future = {"d.csv": RATS, "f.csv": RATS[:7].assign(study="new")}
    keys = f"{MEASURED}, future: {{data: f.csv, mean_of: 10}}"
    yield Case("group_size", keys, future, keys.replace("10", "7"))

    aged = RATS.assign(age=RATS.index % 3 + 1)
    keys = "type: continuous, formula: y ~ age + (1|study), future: {data: f.csv, mean_of: true}"
    files = {"d.csv": aged, "f.csv": aged[:6].assign(study="new")}
    yield Case("averaged_covariate", keys, files, keys.replace("age", "factor(age)"))

    summaries = RATS.groupby("study").y.agg(y="mean", sd="std", n="size").reset_index()
    keys = f"{MEASURED}, summary: {{sd: sd, n: n}}"
    yield Case("group_means", MEASURED, summaries, keys)

    # A fix to the formula keeps its ratio.
    organs = RATS.assign(body=(300 + RATS.index % 7), cage=RATS.index // 4)
    organs["y"] += noise(organs, 2)[organs.cage]
    keys = "type: continuous, formula: 100 * y / body ~ (1|study)"
    yield Case("ignored_column", keys, organs, f"{keys} + (1|cage)")


def findings():
    keys = "type: binomial, findings: finding, cluster: study, animal: animal"
    livers = pd.DataFrame({"study": np.repeat(range(12), 10), "animal": range(120), "organ": "Liver"})
    livers["finding"] = np.where(livers.animal % 10 < livers.study % 3 + 2, "Infiltrate", "NORMAL")
    right = {"n": [12], "expected": [3]}
    twins = livers.assign(finding=livers.finding.mask((livers.study == 3) & (livers.animal % 10 < 2), "Infiltration"))
    yield Case("near_twins", keys, twins, right)
    yield Case("blank_finding", keys, livers.assign(finding=livers.finding.mask(livers.animal % 10 == 9, "")), right)
    organs = pd.concat([livers, livers.assign(organ="Lung", finding=livers.finding.to_numpy()[::-1])])
    yield Case("mixed_specimens", keys, organs, f"{keys}, by: organ")


def send():
    def other_strain(domains):
        for frame in (domains[name] for name in ("TS", "DM") if name in domains):
            frame["STRAIN"] = "OTHER"

    alt = "type: continuous, data: send, send: LB, formula: LBSTRESN ~ 1, where: {LBTESTCD: ALT}"
    yield Case("mixed_population", alt, send_studies(other_strain), f"{alt}, by: STRAIN", {"few_clusters"})

    def early_death(domains):
        domains["DS"].loc[0, ["DSDECOD", "DSSTDY"]] = ["FOUND DEAD", 5]
        domains["MI"].loc[domains["MI"]["USUBJID"] == "C-001", "MIDY"] = 5

    keys = "type: binomial, data: send, send: MI, findings: MISTRESC, by: MISPEC"
    yield Case("deaths_left_out", f"{keys}, where: {{MIDY: {{from: 20}}}}", send_studies(early_death), keys)


CASES = [*methods(), *means(), *findings(), *send()]

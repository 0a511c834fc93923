"""Assessments follow the study's design: survival, positive controls, litters, covariates, tests and direction."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import yaml
from scipy import stats

import predint_lib
from predint_lib.errors import ConfigError, InputError
from predint_lib.results.assessment import Comparison, DoseGroup, validity
from tests import designs
from tests.advice.following import Followed
from tests.designs import KEYS, own, studies
from tests.lab import as_bytes
from tests.shared import SHARED, needs_shared

TUMOURS = {"type": "binomial", "events": "tumour", "animal": "animal", "survival": {"day": "day_of_death"}}
AMES = KEYS | {"type": "count", "count": "colonies", "control": {"treatment": "Vehicle"}}
POSITIVE = {"positive": {"treatment": "Positive control"}}


def assess(table, label="N", **keys):
    return predint_lib.assess(table, label, seed=1, **keys)


def shared_case(name, label, **more):
    folder = SHARED / "cases/assessing" / name
    (keys,) = yaml.safe_load((folder / "config.yaml").read_text())["studies"].values()
    keys, table = keys | {"nboot": 400} | more, pd.read_csv(folder / "data.csv")
    return assess(table, label, **keys) if label else predint_lib.analyse(table, seed=1, **keys)


@needs_shared
def test_poly_3_agrees_with_mcpan():
    rows = shared_case("early_deaths_hide_tumours", "C12", survival={"day": "day_of_death", "end": 730})
    deaths, tumours = rows.query("series == 'endpoint=mortality'"), rows.query("series == ''")
    assert list(deaths["observed"]) == [18, 26, 35, 49] and set(tumours["size"]) == {50}
    assert list(tumours["adjusted_size"]) == pytest.approx([40.368, 36.678, 34.039, 19.510], abs=1e-3)
    assert tumours["p_trend"].iloc[0] == pytest.approx(stats.norm.sf(2.566), rel=0.01)
    assert tumours["upper"].is_monotonic_decreasing


@needs_shared
def test_sizes_that_are_adjusted_already():
    with pytest.raises(InputError, match=r"row 2, column 'poly3_n'.*survival=\{'size': 'poly3_n'\}"):
        shared_case("fractional_totals", None)
    (rate,) = shared_case("fractional_totals", None, total=None, survival={"size": "poly3_n"})["hist_mean"]
    assert rate == pytest.approx(0.1797, abs=1e-4)


@needs_shared
@pytest.mark.parametrize(
    ("case", "label", "p"),
    [("fetuses_in_litters", "D10", [0.483, 0.788, 0.990]), ("liver_and_body_weight", "R10", [0.595, 0.459, 0])],
)
def test_dunnett_with_litters_or_a_covariate_agrees_with_multcomp(case, label, p):
    rows = shared_case(case, label)
    assert (
        list(rows["p_control"][1:]) == pytest.approx(p, abs=2e-3)
        and not rows["notes"].str.contains("averaged into").any()
    )


@needs_shared
def test_a_positive_control_is_no_dose_even_without_the_key():
    rows = shared_case("positive_control_as_dose", "AM-041")
    assert rows["p_control"].min() > 0.05 and rows["p_trend"].min() > 0.05
    assert rows.query("role == 'positive'")["observed"].tolist() == [899, 1511] and set(rows["size"]) == {3}


def test_mortality_counts_each_animal_once_and_also_the_unexamined():
    table = studies(designs.lives).assign(other=0)
    table["animal"], table["sex"] = table.index % 25, np.where(table.index % 50 < 25, "F", "M")
    table["tumour"] = table["tumour"].mask(table["day_of_death"] < 400)
    keys = KEYS | TUMOURS | {"events": "value", "endpoints": ["tumour", "other"], "by": "sex", "method": "asymptotic"}
    limits = predint_lib.analyse(table, **keys).set_index("series")
    assert list(limits.index[:3]) == [
        "endpoint=mortality; sex=F",
        "endpoint=mortality; sex=M",
        "endpoint=tumour; sex=F",
    ]
    females = table.query("dose == 0 and sex == 'F'")
    assert limits["hist_mean"].iloc[0] == pytest.approx((females["day_of_death"] < 723).mean())
    examined = females.dropna()
    weights = np.where(examined["tumour"] == 1, 1, np.minimum(examined["day_of_death"] / 723, 1) ** 3)
    assert limits["hist_mean"].iloc[2] == pytest.approx(examined["tumour"].sum() / weights.sum())


def test_weeks_of_death_give_what_days_do_and_a_backtest_uses_adjusted_sizes():
    table = studies(designs.lives)
    weeks = table.assign(week_of_death=table.pop("day_of_death") / 7)
    days = weeks.assign(day_of_death=weeks["week_of_death"] * 7)
    past = predint_lib.backtest(days, seed=1, **KEYS, **TUMOURS).query("series == ''")
    again = predint_lib.backtest(weeks, seed=1, **KEYS, **TUMOURS | {"survival": {"day": "week_of_death"}})
    assert past["size"].between(30, 49.9).all() and len(past) == 8
    assert list(again.query("series == ''")["size"]) == pytest.approx(list(past["size"]))


def test_a_blank_day_of_death_is_an_error():
    table = studies(designs.lives)
    table["day_of_death"] = table["day_of_death"].mask(table["day_of_death"] == 730)
    with pytest.raises(InputError, match=r"row \d+, column 'day_of_death': '' is no day of death"):
        predint_lib.analyse(table, **KEYS, **TUMOURS)


def test_positive_controls_have_a_history_for_each_dose_and_two_limits():
    table, keys = designs.with_positives(), AMES | {"alternative": "upper", "window": {"last": 6}}
    table.loc[(table["treatment"] == "Positive control") & (table["start"] < "2011"), "dose"] = 5
    limits, without = predint_lib.analyse(table, seed=1, **keys, **POSITIVE), predint_lib.analyse(table, seed=1, **keys)
    assert list(limits["series"]) == ["", "dose=5; role=positive", "dose=10; role=positive"]
    assert list(limits["n_history"]) == [6, 6, 6] and limits["upper"][0] == without["upper"][0]
    assert list(limits["hist_mean"][1:]) == pytest.approx([500, 500], rel=0.05) and (limits["lower"][1:] > 1000).all()


def test_a_failed_positive_control_shows_in_the_validity_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = designs.with_positives()
    table.loc[(table["treatment"] == "Positive control") & (table["study"] == "N"), "colonies"] = 5
    (tmp_path / "d.csv").write_bytes(as_bytes(table))
    found = Followed.of(yaml.safe_dump(AMES | POSITIVE, default_flow_style=True).strip()[1:-1], "N")
    verdicts = [["inside"] * 3, ["inside" if found["cover"][-1] else "below"]]
    (row,) = validity(zip(found.comparisons, verdicts, strict=True))
    (positive,) = row.positives
    assert (row.negative.verdict, positive.verdict, positive.group.direction) == ("inside", "below", "down")
    assert positive.group.fold == pytest.approx(15 / own(table, "colonies")[0].sum())


def test_limits_are_for_the_mean_of_the_litters_means():
    table, formula = studies(designs.litters), "weight ~ (1|study/litter)"
    rows = assess(table, type="continuous", formula=formula, **KEYS, method="asymptotic")
    means = table.query("study == 'N'").groupby(["dose", "litter"])["weight"].agg(["mean", "size"])
    assert list(rows["observed"]) == pytest.approx(list(means["mean"].groupby("dose").mean()))
    fit = predint_lib.lmer(formula, table.query("study != 'N'"))
    study, litter, fetus = fit.variance_components
    of_means = study + litter / 6 + fetus * (1 / means["size"]).groupby("dose").sum() / 36
    future = {"where": {"study": "N"}, "mean_of": True, "simultaneous": False}
    night = predint_lib.analyse(table, type="continuous", formula=formula, **KEYS, method="asymptotic", future=future)
    errors = np.sqrt(of_means + fit.coefficients["std_error"].iloc[0] ** 2)
    assert list(night["pred_se"]) == pytest.approx(list(errors), rel=1e-5) and list(night["upper"]) == list(
        rows["upper"]
    )


def test_yes_no_fetuses_are_tested_by_litter():
    table = studies(designs.litters)
    summed = table.groupby(["study", "start", "dose", "litter"], as_index=False)["malformed"].agg(["sum", "size"])
    fetuses = assess(table, type="binomial", events="malformed", **KEYS)
    by_litter = assess(summed, type="binomial", events="sum", total="size", **KEYS)
    assert list(fetuses["p_control"][1:]) == pytest.approx(list(by_litter["p_control"][1:]))
    assert set(fetuses["test"]) == {"quasi"}
    keys = KEYS | {"type": "binomial", "events": "malformed", "tests": {"pairwise": "quasi"}}
    assert list(assess(table, **keys)["p_control"][1:]) == list(fetuses["p_control"][1:])
    singles = assess(table.drop(columns="litter"), **keys)
    assert singles["p_control"].isna().all() and "does not fit yes/no animals" in singles["notes"].iloc[1]


def organs(rng, dose):
    body = rng.normal(400 - 2 * dose, 30, 10)
    return {"body": body, "liver": 0.03 * body * rng.lognormal(dose / 300, 0.05, 10)}


def test_a_ratio_and_a_logarithm_are_what_the_worked_out_columns_give():
    table = studies(organs)
    worked = table.assign(relative=100 * table["liver"] / table["body"], log_body=np.log(table["body"]))
    shown = ["observed", "lower", "upper", "p_control", "p_trend"]
    for written, plain in (
        ("100 * liver / body ~", "relative ~"),
        ("log(liver) ~ log(body) +", "log(liver) ~ log_body +"),
    ):
        one, other = (
            assess(worked, type="continuous", formula=f"{each} (1|study)", **KEYS) for each in (written, plain)
        )
        pd.testing.assert_frame_equal(one[shown], other[shown])
    ancova = smf.ols("np.log(liver) ~ dose + log_body", worked.query("study == 'N'")).fit()
    assert one["p_trend"][0] == pytest.approx(ancova.pvalues["dose"])
    ratio = predint_lib.lmer("liver / body ~ log(body) + (1|study)", table).coefficients
    expected = predint_lib.lmer("relative ~ log_body + (1|study)", worked).coefficients
    assert list(100 * ratio["estimate"]) == pytest.approx(list(expected["estimate"]), rel=1e-5)


@pytest.mark.parametrize("formula", ["liver / body ~ (1|study)", "liver ~ log(body) + (1|study)"])
def test_a_body_weight_of_zero_is_an_error(formula):
    table = studies(organs)
    table.loc[3, "body"] = 0
    with pytest.raises(InputError, match=r"row 5, column 'body'.*above 0"):
        assess(table, type="continuous", formula=formula, **KEYS)


def test_doses_that_are_left_out_are_judged_but_not_tested():
    table, keys = studies(designs.plates, (0, 10, 30, 100, 300)), KEYS | {"type": "count", "count": "colonies"}
    every, without = assess(table, **keys), assess(table.query("dose < 300"), **keys)
    left = assess(table, **keys, tests={"leave_out": [{"where": {"dose": 300}, "reason": "Thin lawn"}]})
    assert list(every["direction"]) == ["", "up", "up", "up", "down"] and "rises and then falls" in every["notes"][0]
    assert (every["trend"][0], left["trend"][0]) == ("down", "up")
    assert list(left["p_trend"][:4]) == list(without["p_trend"]) and np.isnan(left["p_control"][4])
    assert not left["cover"][4] and "Thin lawn" in left["notes"][4]
    assert list(left["fold"]) == pytest.approx(list(left["observed"] / left["observed"][0]))


def test_findings_count_together_only_where_they_agree():
    groups = [DoseGroup(0, "0", 3, 0, "control"), DoseGroup(1, "10", 3, 10, "dose", p_control=0.01, direction="up")]
    for trend, found in (("up", (3, "up")), ("down", (2, "up"))):
        assert Comparison("", "", groups, p_trend=0.01, trend=trend).findings(["below", "above"]) == found


def test_a_named_test_is_used_and_one_that_does_not_fit_is_a_config_error():
    table, keys = studies(organs), KEYS | {"type": "continuous", "formula": "liver ~ (1|study)"}
    rows = assess(table, **keys, tests={"pairwise": "dunn", "trend": "jonckheere"})
    assert (set(rows["test"]), set(rows["trend_test"])) == ({"dunn"}, {"jonckheere"})
    with pytest.raises(ConfigError, match="does not fit measurements"):
        assess(table, **keys, tests={"pairwise": "fisher"})


def test_a_study_is_found_by_another_column():
    table, keys = studies(organs), KEYS | {"type": "continuous", "formula": "liver ~ (1|study)"}
    table["compound"] = table["study"].map({"N": "clofibrate"}).fillna("other")
    pd.testing.assert_frame_equal(assess(table, "compound=clofibrate", **keys), assess(table, **keys))
    with pytest.raises(InputError, match="several clusters"):
        assess(table, "compound=other", **keys)


def test_the_library_words_a_fix_as_its_own_argument():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assess(studies(designs.unequal_spreads), type="continuous", formula="y ~ (1|study)", **KEYS)
    assert any("`tests={'pairwise': 'welch'}`" in str(each.message) for each in caught)


def test_the_question_names_early_deaths_and_rounds_adjusted_sizes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_bytes(as_bytes(studies(designs.lives)))
    found = Followed.of(yaml.safe_dump(KEYS | TUMOURS, default_flow_style=True).strip()[1:-1])
    deaths, tumours = (each.series.question for each in found.results)
    assert deaths.startswith("the number of early deaths in one new group of 50 animals")
    assert re.search(r"13 groups of \d\d\.\d to \d\d\.\d ", tumours)

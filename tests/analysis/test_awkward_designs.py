"""Designs that are easy to misread: labels that are reused, kills on different days, and roles that no key names."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_lib
from predint_lib.errors import InputError
from tests import designs
from tests.designs import KEYS, own, studies
from tests.reading.send.studies import Database

QUICK = KEYS | {"method": "asymptotic"}
TUMOURS = QUICK | {"type": "binomial", "events": "tumour", "animal": "animal", "survival": {"day": "day_of_death"}}
WEIGHTS = QUICK | {"type": "continuous", "formula": "weight ~ (1|study/litter)"}
LIVES = studies(designs.lives).assign(animal=lambda table: table.index % 50)
LITTERS = studies(designs.litters)


def assess(table, **keys):
    return predint_lib.assess(table, "N", seed=1, **keys)


def warned(function, table, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(table, **keys)
    return " ".join(str(each.message) for each in caught)


def dunnett(means):
    control, *doses = (each.to_numpy() for _, each in means.groupby("dose"))
    return pytest.approx(list(stats.dunnett(*doses, control=control).pvalue), abs=2e-3)


def test_each_sex_has_its_own_terminal_kill():
    females = LIVES.assign(sex="F", day_of_death=LIVES["day_of_death"].clip(upper=660))
    rows = assess(pd.concat([females, LIVES.assign(sex="M")]), **TUMOURS, by="sex").set_index("series")
    for sex, end in (("F", 653), ("M", 723)):
        deaths = [(days < end).sum() for days in own(LIVES, "day_of_death")]
        assert list(rows["observed"][f"endpoint=mortality; sex={sex}"]) == deaths


@pytest.mark.parametrize(
    ("one", "other", "series"),
    [
        ({"organ": "liver", "lesion": "adenoma"}, {"organ": "lung", "lesion": "carcinoma"}, [""]),
        ({"sex": "F", "day_of_death": 730}, {"sex": "M", "day_of_death": 730}, ["; sex=F", "; sex=M"]),
        ({"cohort": "A"}, {"cohort": "B", "day_of_death": 730}, ["; cohort=A", "; cohort=B"]),
    ],
)
def test_mortality_is_split_by_what_parts_animals_and_not_by_what_parts_their_rows(one, other, series):
    table = pd.concat([LIVES.assign(**one), LIVES.assign(**other)])
    limits = predint_lib.analyse(table, **TUMOURS, by=[name for name in one if name != "day_of_death"])
    deaths = limits[limits["series"].str.contains("mortality")]
    assert list(deaths["series"]) == [f"endpoint=mortality{each}" for each in series] and set(deaths["size"]) == {50}


def test_a_study_without_days_or_findings_is_left_out_of_mortality():
    table = LIVES.assign(**{name: LIVES[name].mask(LIVES["study"] == "S1") for name in ("day_of_death", "tumour")})
    limits, known = predint_lib.analyse(table, **TUMOURS), table.query("dose == 0").dropna()
    assert list(limits["n_history"]) == [12, 12]
    assert limits["hist_mean"][0] == pytest.approx((known["day_of_death"] < 723).mean())


@pytest.mark.parametrize(
    ("survival", "words"),
    [
        ({"day": "day_of_death", "end": 1000}, "Hardly a control"),
        ({"day": "mistyped_day"}, "Hardly a control of study=S1 reaches"),
        ({"day": "day_of_death", "end": 104}, "live twice as long"),
        ({"day": "time"}, "taken to count days"),
    ],
)
def test_a_terminal_kill_that_does_not_fit_the_days_draws_a_warning(survival, words):
    days = LIVES["day_of_death"]
    table = LIVES.assign(mistyped_day=days.mask(LIVES.index == 3, 7300), time=np.ceil(days / 7))
    assert words in warned(predint_lib.analyse, table, **TUMOURS | {"survival": survival})
    assert "terminal kill" not in warned(predint_lib.analyse, table, **TUMOURS)


def test_a_group_that_died_at_the_start_is_not_tested():
    table = LIVES.copy()
    table.loc[table["dose"] == 30, ["day_of_death", "tumour"]] = 20, 0
    rows, without = (assess(each, **TUMOURS).query("series == ''") for each in (table, table.query("dose < 30")))
    assert rows["p_control"].iloc[1] == without["p_control"].iloc[1] and rows["direction"].iloc[2] == ""
    assert rows[["p_control", "fold"]].iloc[2].isna().all()


def test_a_group_that_died_at_the_start_has_no_verdict_at_night_either():
    table = LIVES.copy()
    table.loc[table["dose"] == 30, ["day_of_death", "tumour"]] = 20, 0
    rows = predint_lib.analyse(table, **TUMOURS, future={"where": {"study": "N"}}).query("series == ''")
    assert rows["cover"].isna().tolist() == [False, False, True] and "less than one" in rows["notes"].iloc[0]


@pytest.mark.parametrize(
    ("past_tumours", "new_tumours", "new_survivors", "is_warned"),
    [(15, 45, 42, True), (15, 15, 42, False), (15, 45, 12, False), (2, 45, 42, False)],
    ids=["common and long-lived", "inside its limit", "as short-lived", "rare"],
)
def test_a_verdict_that_longer_lives_could_explain_draws_a_warning(past_tumours, new_tumours, new_survivors, is_warned):
    table = LIVES.query("dose == 0")
    is_new, animal = table["study"] == "N", table["animal"]
    table = table.assign(
        tumour=1 * (49 - animal < np.where(is_new, new_tumours, past_tumours)),
        day_of_death=np.where(animal < np.where(is_new, new_survivors, 11), 730, 600),
    )
    said = warned(predint_lib.analyse, table, **TUMOURS, future={"where": {"study": "N"}})
    assert ("84% of the animals lived to the end, against 22%" in said) == ("lived to the end" in said) == is_warned


def test_the_nightly_run_warns_of_unequal_survival_but_not_for_the_deaths_themselves():
    keys = TUMOURS | {"survival": None, "future": {"where": {"study": "N"}}}
    assert "Survival differs" in warned(predint_lib.analyse, LIVES, **keys)
    deaths = LIVES.assign(mortality=1 * (LIVES["day_of_death"] < 730))
    assert "Survival differs" not in warned(predint_lib.analyse, deaths, **keys | {"events": "mortality"})


def test_findings_of_groups_that_number_their_animals_afresh_are_those_of_yes_and_no():
    table = LIVES.assign(organ="Liver", lesion=np.where(LIVES["tumour"], "Adenoma", "Normal")).drop(columns="tumour")
    found = assess(table, **TUMOURS | {"events": None}, findings="lesion", by="organ")
    shown = ["group", "observed", "adjusted_size", "upper", "p_control", "p_trend"]
    pd.testing.assert_frame_equal(found[shown], assess(LIVES, **TUMOURS)[shown])


def test_an_animal_with_two_days_of_death_draws_a_warning():
    table = pd.concat([LIVES, LIVES[:1].assign(day_of_death=5)])
    assert "differ in 'day_of_death'" in warned(predint_lib.analyse, table, **TUMOURS)


def test_one_cage_a_group_cannot_be_tested_even_if_each_is_cage_1():
    table = LITTERS.query("study != 'N' or litter == 1").rename(columns={"litter": "cage"})
    rows = assess(table, **WEIGHTS | {"formula": "weight ~ (1|study/cage)"})
    assert rows["p_control"].isna().all() and "Each 'cage' counts once" in rows["notes"][0]


def test_litters_are_the_unit_also_where_the_formula_does_not_nest_them():
    rows = assess(LITTERS, **WEIGHTS | {"formula": "weight ~ (1|study) + (1|litter)"})
    means = LITTERS.query("study == 'N'").groupby(["dose", "litter"])["weight"].mean()
    assert list(rows["p_control"][1:]) == dunnett(means)


def test_a_run_that_all_doses_share_is_not_what_was_dosed():
    rows = assess(LITTERS.rename(columns={"litter": "run"}), **WEIGHTS | {"formula": "weight ~ (1|study/run)"})
    assert list(rows["p_control"][1:]) == dunnett(LITTERS.query("study == 'N'").set_index("dose")["weight"])


def test_with_three_levels_the_tests_take_the_means_that_are_judged():
    table = LITTERS.assign(cage=LITTERS["litter"] // 2)
    rows = assess(table, **WEIGHTS | {"formula": "weight ~ (1|study/cage/litter)"})
    means = table.query("study == 'N'").groupby(["dose", "cage", "litter"])["weight"].mean()
    assert list(rows["p_control"][1:]) == dunnett(means.groupby(["dose", "cage"]).mean())


def test_one_fetus_without_a_litter_does_not_make_all_independent():
    table = LITTERS.assign(litter=LITTERS["litter"].mask(LITTERS.index == len(LITTERS) - 1))
    assert set(assess(table, **QUICK, type="binomial", events="malformed")["test"]) == {"quasi"}


def test_a_plate_without_a_count_takes_its_dose_out_of_the_tests():
    table = studies(designs.plates).assign(lawn="full")
    table.loc[len(table) - 1, ["lawn", "colonies"]] = "thin", np.nan
    tests = {"leave_out": [{"where": {"lawn": "thin"}, "reason": "Toxic"}]}
    rows = assess(table, **QUICK, type="count", count="colonies", tests=tests)
    assert list(rows["p_control"].notna()) == [False, True, False]


def test_the_tests_claim_no_covariate_that_they_cannot_allow_for():
    table = LITTERS.assign(age=np.where(LITTERS["study"] == "N", 7 + LITTERS["dose"] / 10, 6 + LITTERS.index % 5))
    notes = assess(table, **WEIGHTS | {"formula": "weight ~ age + (1|study/litter)"})["notes"][0]
    assert "cannot allow" in notes and "allow for 'age'" not in notes


AMES = QUICK | {"type": "count", "count": "colonies", "control": {"treatment": "Vehicle"}}


@pytest.mark.parametrize("label", ["Positivkontrolle", "+ve control", "陽性対照"])
def test_a_positive_control_that_the_key_misses_is_still_no_dose(label):
    table = designs.with_positives(label)
    named = table.query("treatment == @label").assign(treatment="MMS", dose=5)
    rows = assess(pd.concat([table, named]), **AMES, positive={"treatment": "MMS"})
    plain = assess(table.query("treatment != @label"), **AMES)
    assert list(rows["role"]) == ["control", "dose", "dose", "positive", "positive"]
    assert list(rows["p_control"][1:3]) == list(plain["p_control"][1:])


def test_mortality_has_no_positive_control():
    table = LIVES.assign(treatment=LIVES["dose"].map({0: "Vehicle", 10: "Test item", 30: "Positive control"}))
    assert list(assess(table, **TUMOURS)["role"]) == ["control", "dose", "control", "dose", "positive"]


def test_positive_controls_in_the_history_draw_a_warning_unless_they_are_all_of_it():
    table = designs.with_positives()
    table.loc[table["treatment"] == "Positive control", "dose"] = 0
    assert "pooled with the negative" in warned(predint_lib.analyse, table, **AMES | {"control": {"dose": 0}})
    for meant in ({"control": {"treatment": "Positive control"}}, {"control": {"dose": 0}, "by": "treatment"}):
        assert "positive controls" not in warned(predint_lib.analyse, table, **AMES | meant)


def test_keys_may_be_what_pandas_and_numpy_give():
    table = LITTERS.assign(is_control=LITTERS["dose"] == 0, start=pd.to_datetime(LITTERS["start"]))
    right = predint_lib.analyse(table.query("dose == 0 and litter < 4 and start > '2007'"), seed=1, **WEIGHTS)
    for litters in (np.arange(4), {0, 1, 2, 3}, range(4), pd.Series(range(4)), pd.Index(range(4))):
        where = {"litter": litters, "start": {"from": pd.Timestamp("2007-01-01")}, "dose": np.int64(0)}
        limits = predint_lib.analyse(table, seed=1, **WEIGHTS | {"control": {"is_control": True}}, where=where)
        assert list(limits["upper"]) == list(right["upper"])
    with pytest.raises(InputError, match=r"`future.data` cannot be a DataFrame"):
        predint_lib.analyse(table, **WEIGHTS, future={"data": table})


@pytest.mark.parametrize(("fate", "differs"), [("FOUND DEAD", True), ("INTERIM SACRIFICE", False)])
def test_send_findings_warn_where_the_top_dose_dies_early(tmp_path, fate, differs):
    database = Database(tmp_path)
    database.b["DS"].loc[database.b["DM"]["SETCD"] == "3", ["DSDECOD", "DSSTDY"]] = fate, 8
    keys = "type: binomial, send: MI, findings: MISTRESC, by: MISPEC, future: {where: {STUDYID: B}}"
    read = database.read(keys)
    assert ("survival_differs" in read.warnings) == differs
    if differs:
        deaths = read.following("survival_differs").series["endpoint=mortality"].future
        assert {row.group: row.observed for row in deaths if row.observed} == {"group=300 mg/kg/day": 4}


def test_a_group_that_died_too_early_to_count_as_one_animal_is_not_judged():
    table = LIVES.copy()
    table.loc[table["dose"] == 30, ["day_of_death", "tumour"]] = 20, 0
    rows = assess(table, **TUMOURS).query("adjusted_size.notna()")
    assert list(rows["cover"].isna()) == [False, False, True] and "Not tested or judged" in rows["notes"].iloc[-1]


COLONIES = QUICK | {"type": "count", "count": "colonies"}


def said_in_assessment(table, **keys):
    return " ".join(assess(table, **keys)["notes"].dropna())


@pytest.mark.parametrize(
    "occasion", [("Experiment", 1, 2), ("Sampling time", 24, 48), ("Harvest (h)", 24, 48), ("Run", "I", "II")]
)
def test_an_effect_on_one_of_two_pooled_occasions_draws_a_warning(occasion):
    assert f"Judge each {occasion[0]!r} on its own" in said_in_assessment(designs.two_occasions(*occasion), **COLONIES)
    assert "on its own" not in said_in_assessment(designs.two_occasions(*occasion, fold=1), **COLONIES)
    apart = assess(designs.two_occasions(*occasion), **COLONIES, by=occasion[0])
    assert apart["fold"].max() == pytest.approx(3, rel=0.3) and (apart["status"] == "ok").all()


def test_experiments_with_numbers_of_their_own_are_never_advised_as_series():
    table = designs.two_occasions("experiment", 0, 1)
    table["experiment"] += 2 * table["study"].map(designs.LABELS.index)
    said = said_in_assessment(table, **COLONIES)
    assert "Judge each 'experiment' on its own" in said and "by" not in said.partition("on its own")[2][:8]


def test_a_litter_without_a_fetus_is_refused_with_the_fix_that_leaves_it_uncounted():
    table = studies(lambda rng, dose: {"live": 12, "malformed": rng.binomial(12, 0.1, 5)})
    table.loc[table.index[-1], ["live", "malformed"]] = 0
    keys = QUICK | {"type": "binomial", "events": "malformed", "total": "live"}
    with pytest.raises(InputError, match=r"size of 0.*lost litter.*recode="):
        assess(table, **keys)
    recode = [{"where": {"live": "0"}, "set": {"live": ""}}]
    assert assess(table, **keys, recode=recode)["size"].tolist() == [60, 60, 48]


def test_a_dose_without_any_value_is_named():
    table = studies(designs.plates).astype({"colonies": float})
    table.loc[table["dose"] == 30, "colonies"] = np.nan
    assert "neither judged nor tested: 30." in said_in_assessment(table, **COLONIES)


def test_advice_never_splits_by_the_column_that_names_the_controls():
    table = studies(lambda rng, dose: {"y": rng.normal(10, 1, 8)})
    is_oil = table["study"].isin(designs.LABELS[::2])
    table["y"] += 4 * is_oil
    table["treatment"] = np.select([table["dose"] > 0, is_oil], ["Test item", "Corn oil"], "Water")
    keys = QUICK | {"type": "continuous", "formula": "y ~ (1|study)", "control": {"treatment": ["Water", "Corn oil"]}}
    said = said_in_assessment(table, **keys)
    assert "'treatment' explains" in said and "Take only those controls" in said and "limits of its own" not in said


def test_another_count_of_the_same_litter_is_no_random_term():
    def dams(rng, dose):
        implants = rng.integers(10, 18, 20)
        return {"implants": implants, "live": implants - rng.binomial(implants, 0.05)}

    assert "'live'" not in said_in_assessment(studies(dams), **QUICK, type="continuous", formula="implants ~ (1|study)")


@pytest.mark.parametrize(
    ("control", "is_warned"), [("Untreated", True), ("DMSO", False), (["DMSO", "Untreated"], False)]
)
def test_tests_against_the_untreated_beside_a_vehicle_group_draw_a_warning(control, is_warned):
    main = studies(designs.plates)
    main["item"] = np.where(main["dose"] == 0, "DMSO", "Test item")
    table = pd.concat([main, studies(designs.plates, [0], seed=2).assign(item="Untreated")])
    keys = COLONIES | {"group": ["item", "dose"], "dose": "dose", "control": {"item": control}}
    assert ("looks like their vehicle" in said_in_assessment(table, **keys)) == is_warned

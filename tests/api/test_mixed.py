import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import predint_lib as pl
from tests.lab import weights
from tests.shared import ROOT

PAPER = ROOT / "data" / "continuous"


@pytest.fixture(scope="module")
def paper():
    return pl.lmer("y_ijk ~ (1|a) + (1|b) + (1|a:b)", pd.read_csv(PAPER / "c2_dat1.csv"))


@pytest.fixture(scope="module")
def animals():
    table = weights()
    table["age"] = np.random.default_rng(0).integers(6, 14, len(table))
    return table.assign(weight=table["weight"] + 4 * table["age"])


def delta(result):
    return result.to_frame()["quant_calib_upper"].iloc[0]


def test_the_papers_futures_give_the_reference_deltas(paper):
    options = {"nboot": 100_000, "seed": 1}
    design = pd.read_csv(PAPER / "c2_dat3.csv")
    a = np.repeat(np.eye(2), [2, 4], axis=0)
    matrices = {"Residual": np.eye(6), "b:a": a, "b": np.ones((6, 1)), "a": a}
    found = [
        pl.lmer_pi_futmat(paper, newdat=1, **options),
        pl.lmer_pi_unstruc(paper, m=8, **options),
        pl.lmer_pi_futvec(paper, futvec=[0, 1, 3, 4, 9, 10, 12, 13], **options),
        pl.lmer_pi_futmat(paper, newdat=design, **options),
        pl.lmer_pi_futmat(paper, newdat=pd.read_csv(PAPER / "c2_dat4.csv"), **options),
        pl.lmer_pi_futmat(paper, futmat_list=matrices, **options),
    ]
    assert [delta(each) for each in found] == pytest.approx([2.2368, 3.2854, 3.2391, 3.2391, 3.0025, 3.0025], abs=0.04)
    assert [len(each.to_frame()) for each in found] == [1, 1, 1, 8, 6, 1]
    assert paper.variance_components.to_numpy() == pytest.approx([0, 9.58157512, 12.35480961, 8.28113652], rel=1e-6)


def test_one_observation_is_the_same_through_every_door(paper):
    doors = (
        pl.lmer_pi_unstruc(paper, seed=3),
        pl.lmer_pi_futvec(paper, 4, seed=3),
        pl.lmer_pi_futmat(paper, newdat=1, seed=3),
    )
    assert len({delta(each) for each in doors}) == 1


def test_future_values_are_judged_beside_their_own_columns(paper):
    future = pd.DataFrame({"y_ijk": [100, 200, np.nan], "a": "new", "b": [1, 2, 3], "m": "mine"}, index=[7, 8, 9])
    frame = pl.lmer_pi_futmat(paper, newdat=future, seed=1).to_frame()
    assert list(frame.columns[:6]) == ["y_ijk", "a", "b", "m_newdat", "m", "size"]
    assert frame["cover"].tolist() == [True, False, pd.NA]
    assert frame.index.tolist() == [7, 8, 9]


@pytest.mark.parametrize("fixed", ["sex + age", "sex * age"])
def test_fixed_effects_and_predictions_agree_with_statsmodels(animals, fixed):
    theirs = smf.mixedlm(f"weight ~ {fixed}", animals, groups="study").fit(reml=True, gtol=1e-9)
    ours = pl.lmer(f"weight ~ {fixed} + (1|study)", animals)
    assert ours.coefficients["estimate"].to_numpy() == pytest.approx(theirs.fe_params.to_numpy(), rel=1e-4)
    assert ours.variance_components.to_numpy() == pytest.approx([theirs.cov_re.iloc[0, 0], theirs.scale], rel=1e-3)
    future = pd.DataFrame({"sex": ["M", "F"], "age": [8, 12]})
    frame = pl.lmer_pi_futmat(ours, newdat=future, simultaneous=False, seed=1).to_frame()
    assert frame["expected"].to_numpy() == pytest.approx(theirs.predict(future).to_numpy(), rel=1e-5)


def test_a_regression_gives_the_textbook_interval(animals):
    future = pd.DataFrame({"sex": ["F"], "age": [13]})
    exact = smf.ols("weight ~ sex + age", animals).fit().get_prediction(future).conf_int(obs=True)[0]
    frame = pl.lmer_pi_futmat(pl.lmer("weight ~ sex + age", animals), newdat=future, method="asymptotic").to_frame()
    assert frame[["lower", "upper"]].to_numpy()[0] == pytest.approx(exact, rel=1e-6)


def test_a_log_gives_students_interval_of_the_logs_in_the_original_units():
    y = np.random.default_rng(2).lognormal(1, 0.5, 12)
    row = pl.lmer_pi_unstruc(pl.lmer("log(y) ~ 1", pd.DataFrame({"y": y})), nboot=200_000, seed=1).to_frame().iloc[0]
    half = stats.t.ppf(0.975, 11) * np.log(y).std(ddof=1) * np.sqrt(13 / 12)
    assert [row["lower"], row["upper"]] == pytest.approx(np.exp(np.log(y).mean() + np.array([-half, half])), rel=0.015)
    assert row["hist_mean"] == pytest.approx(np.log(y).mean())


def test_factors_alone_give_limits_for_each_combination(animals):
    animals = animals.assign(diet=np.resize([1, 2, 3], len(animals)))
    frame = pl.lmer_pi_unstruc(pl.lmer("weight ~ sex:factor(diet) + (1|study)", animals), seed=1).to_frame()
    assert frame[["sex", "diet"]].to_numpy().tolist() == [[sex, diet] for sex in "FM" for diet in (1, 2, 3)]
    assert frame["expected"].to_numpy() == pytest.approx(animals.groupby(["sex", "diet"])["weight"].mean(), rel=0.02)


def test_group_means_count_the_residual_once_for_each_animal(animals):
    fit = pl.lmer("weight ~ sex + (1|study)", animals)
    future = pd.DataFrame({"study": "new", "sex": list("FFFMM"), "weight": [270, 280, 290, 400, 420]})
    means = pl.lmer_pi_futmat(fit, newdat=future, mean_of=True, seed=1).to_frame()
    single = pl.lmer_pi_unstruc(fit, seed=1).to_frame()
    assert means[["size", "observed"]].to_numpy().tolist() == [[3, 280], [2, 410]]
    saved = fit.variance_components["Residual"] * (1 - 1 / means["size"])
    assert (single["pred_se"] ** 2 - means["pred_se"] ** 2).to_numpy() == pytest.approx(saved)


def test_row_order_and_label_types_change_nothing(paper):
    table = pd.read_csv(PAPER / "c2_dat1.csv").sample(frac=1, random_state=1).astype({"a": str, "b": float})
    shuffled = pl.lmer_pi_unstruc(pl.lmer(paper.formula, table), m=3, seed=5)
    pd.testing.assert_frame_equal(
        shuffled.to_frame(), pl.lmer_pi_unstruc(paper, m=3, seed=5).to_frame(), check_exact=True
    )


def test_simulated_data_have_the_fitted_covariance(paper):
    design = pd.DataFrame({"a": [2, 1, 1, 1], "b": [2, 1, 1, 2]})
    drawn = pl.lmer_bs(paper, newdat=design, nboot=200_000, seed=1)
    _, b, cell, residual = paper.variance_components
    assert drawn.mean(axis=0) == pytest.approx(102.397, abs=0.05)
    assert np.cov(drawn.T)[1] == pytest.approx([0, b + cell + residual, b + cell, 0], abs=0.3)
    assert np.cov(drawn.T)[0, 3] == pytest.approx(b, abs=0.3)


def test_simulated_histories_follow_the_rows_as_given(animals):
    drawn = pl.lmer_bs(pl.lmer("weight ~ sex + (1|study)", animals), nboot=200, seed=1)
    assert ((drawn.mean(axis=0) > 350) == (animals["sex"] == "M")).all()


def test_caveats_are_warnings_at_the_callers_line(animals):
    fit = pl.lmer("weight ~ sex + age + (1|study)", animals)
    with pytest.warns(pl.PredintWarning, match="age = 40, outside") as caught:
        pl.lmer_pi_futmat(fit, newdat=pd.DataFrame({"sex": ["F"], "age": [40]}), seed=1)
    assert caught[0].filename == __file__
    with pytest.warns(pl.PredintWarning, match="1 row of data with a missing value left out: 3"):
        assert (
            pl.lmer(fit.formula, animals.assign(age=animals["age"].mask(animals.index == 3))).nobs == len(animals) - 1
        )


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("wieght ~ (1|study)", {}, "Did you mean 'weight'"),
        ("weight ~ (1|study)", {"weight": 3.0}, "equal"),
        ("weight ~ (1|study)", {"study": "one"}, "only one level"),
        ("weight ~ (1|study)", {"study": lambda table: table.index}, "one row for each level"),
        ("weight ~ age + days", {"days": lambda table: 7 * table["age"] + 1}, "collinear: 'days'"),
        ("log(weight) ~ 1", {"weight": lambda table: table.index - 0.0}, "row 0: 0.0 cannot be transformed"),
        ("weight ~ 1", {"weight": lambda table: table["weight"].astype(str)}, "not a number"),
        ("weight ~ 1", {"weight": np.inf}, "not finite"),
        ("weight ~ start", {"start": lambda table: pd.to_datetime(table["start"])}, "holds times"),
        ("weight ~ (1|study)", {"study": lambda table: table["study"].map(list)}, "not a label"),
        ("weight ~ age", {"age": lambda table: table["age"].astype(object).mask(table.index == 5, "n.d.")}, "row 5"),
    ],
)
def test_bad_histories(animals, formula, change, message):
    with pytest.raises(ValueError, match=message):
        pl.lmer(formula, animals.assign(**change))


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (pl.lmer_pi_unstruc, {"m": 1000}, "future.data"),
        (pl.lmer_pi_unstruc, {"m": 0}, "m must be"),
        (pl.lmer_pi_unstruc, {"mean_of": True}, "Give a number"),
        (pl.lmer_pi_unstruc, {"m": 2, "tolerance_interval": (0.9, 0.9)}, "Leave out `m`"),
        (pl.lmer_pi_futvec, {"futvec": [0, 0]}, "each once"),
        (pl.lmer_pi_futvec, {"futvec": [-1]}, "from 0 to"),
        (pl.lmer_pi_futmat, {"newdat": 2}, "1 for a single"),
        (pl.lmer_pi_futmat, {"newdat": pd.DataFrame({"sex": ["X"]})}, "level that the history lacks"),
        (pl.lmer_pi_futmat, {"newdat": pd.DataFrame({"sex": ["F", "M"]})}, "lack the column 'study'"),
        (pl.lmer_pi_futmat, {"futmat_list": {"study": np.eye(2)}}, "one matrix for each"),
        (pl.lmer_pi_futmat, {"futmat_list": {"study": np.ones((2, 2)), "Residual": np.eye(2)}}, "one 1 in each row"),
    ],
)
def test_bad_futures(animals, function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(pl.lmer("weight ~ sex + (1|study)", animals), **arguments)


def test_a_fixed_factor_with_one_level_is_dropped_with_a_warning(animals):
    with pytest.warns(pl.PredintWarning, match="sex"):
        fit = pl.lmer("weight ~ sex + (1|study)", animals.assign(sex="F"))
    assert fit.coefficients.equals(pl.lmer("weight ~ (1|study)", animals).coefficients)

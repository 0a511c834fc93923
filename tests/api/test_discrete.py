import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import predint_lib as pl
from tests.lab import COLONIES
from tests.shared import ROOT

GROUPS = pd.read_csv(ROOT / "data" / "binomial" / "qb_dat1.csv")
COUNTS = pd.read_csv(ROOT / "data" / "count" / "qp_dat1.csv")


@pytest.mark.parametrize(
    ("function", "history", "future", "pred_se", "upper", "error"),
    [
        (pl.quasi_bin_pi, GROUPS, {"newsize": 50}, [4.591659], [17.11381], 0.165),
        (
            pl.quasi_bin_pi,
            GROUPS,
            {"newsize": [60, 40, 50]},
            [5.075431, 4.069398, 4.591659],
            [24.471, 18.567, 21.582],
            0.19,
        ),
        (pl.beta_bin_pi, GROUPS, {}, [5.76468], [17.79754], 0.195),
        (pl.quasi_pois_pi, COUNTS, {"m": 3}, [16.23641], [97.91039], 0.523),
    ],
)
def test_the_papers_examples_give_the_reference_limits(function, history, future, pred_se, upper, error):
    frame = function(history, **future, calibration="symmetric", nboot=100_000, seed=1).to_frame()
    assert frame["pred_se"].tolist() == pytest.approx(pred_se, rel=1e-6)
    assert frame["upper"].tolist() == pytest.approx(upper, abs=1.5 * error)


def test_future_groups_are_matched_by_column_name_and_judged():
    future = pd.DataFrame({"fail": [36, 10], "succ": [4, 40]})
    frame = pl.quasi_bin_pi(GROUPS, newdat=future, seed=1).to_frame()
    assert frame[["size", "observed", "cover"]].to_numpy().tolist() == [[40, 4, True], [50, 40, False]]


def test_one_side_leaves_the_other_empty_and_is_tighter():
    both, upper = (
        pl.neg_bin_pi(COLONIES, newoffset=3, alternative=side, seed=1).to_frame() for side in ("both", "upper")
    )
    assert upper[["lower", "quant_calib_lower", "lower_mcse"]].isna().all(axis=None)
    assert upper["upper"][0] < both["upper"][0]


def test_an_unseeded_result_can_be_repeated_from_its_seed():
    first = pl.quasi_pois_pi(COUNTS["y"])
    assert first.to_frame().equals(pl.quasi_pois_pi(COUNTS["y"].tolist(), seed=first.seed).to_frame())


def test_a_result_prints_and_plots():
    result = pl.beta_bin_pi(GROUPS, newdat=pd.DataFrame({"succ": [3], "fail": [47], "note": "<b>"}), seed=1)
    assert repr(result).startswith("95% prediction interval, beta binomial model")
    assert "&lt;b&gt;" in result._repr_html_()
    for figure in (result.traceplot(), result.plot()):
        figure.savefig(picture := io.BytesIO(), format="png")
        assert picture.getvalue().startswith(b"\x89PNG")
        assert any(axes.has_data() for axes in figure.axes)


def test_too_few_steps_are_named_in_a_warning():
    with pytest.warns(pl.PredintWarning, match="n_bisec = 2"):
        pl.quasi_pois_pi(COUNTS, n_bisec=2, seed=1)


@pytest.mark.parametrize(
    ("history", "arguments", "message"),
    [
        (GROUPS.assign(succ=-1), {}, "column 'succ', row 0: -1 is negative"),
        (GROUPS.assign(succ=1.5), {}, "not a whole number"),
        (GROUPS.rename(columns={"fail": "total"}), {}, "failures, not the totals"),
        (GROUPS[["succ"]], {}, "two columns"),
        (GROUPS[:1], {}, "only one historical"),
        (GROUPS * 0, {}, "size of 0"),
        ("file.csv", {}, "DataFrame"),
        (GROUPS, {"alpha": 1}, "alpha"),
        (GROUPS, {"alpha": 0.001}, "at least 20,000"),
        (GROUPS, {"newsize": 0}, "above 0"),
        (GROUPS, {"newsize": 50, "newdat": GROUPS}, "leave out newsize"),
        (GROUPS, {"newsize": [40, 50], "m": 2}, "leave out `m`"),
        (GROUPS, {"alternative": "uper"}, "Did you mean 'upper'"),
        (GROUPS, {"seed": -1}, "seed"),
        (GROUPS, {"m": 10**400}, "m must be"),
        (GROUPS, {"same_study": "no"}, "True or False"),
        (GROUPS, {"tolerance_interval": 0.95}, "content"),
    ],
)
def test_bad_arguments(history, arguments, message):
    with pytest.raises(ValueError, match=message):
        pl.quasi_bin_pi(history, **arguments)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 40)), min_size=5, max_size=15), st.integers(1, 80))
def test_limits_are_possible_ordered_and_blind_to_row_order(groups, size):
    for function in (pl.quasi_bin_pi, pl.beta_bin_pi):
        if max(map(sum, groups)) > 1:
            forth, back = (
                function(rows, newsize=size, nboot=1000, seed=1).to_frame() for rows in (groups, groups[::-1])
            )
            assert 0 <= forth["lower"][0] <= forth["upper"][0] <= size
            assert forth.equals(back)


@pytest.mark.parametrize(
    ("sample", "mean", "variance"),
    [
        (lambda n: pl.rbbinom(n, 50, 0.1, 0.06, seed=1)["succ"], 5, 4.5 * (1 + 49 * 0.06)),
        (lambda n: pl.rbbinom(n, 50, 0.1, 0, seed=1)["fail"], 45, 4.5),
        (lambda n: pl.rqbinom(n, [20, 50] * (n // 2), 0.1, 3, seed=1)["succ"][::2], 2, 1.8 * 3),
        (lambda n: pl.rqpois(n, 5, 3, seed=1), 5, 15),
        (lambda n: pl.rqpois(n, 5, 1, offset=2, seed=1), 10, 10),
        (lambda n: pl.rnbinom(n, 5, 0.2, offset=3, seed=1), 15, 15 + 0.2 * 225),
    ],
)
def test_samplers_have_the_moments_of_theory(sample, mean, variance):
    values = np.asarray(sample(400_000))
    assert values.mean() == pytest.approx(mean, rel=0.01)
    assert values.var() == pytest.approx(variance, rel=0.025)


@pytest.mark.parametrize(
    ("sampler", "arguments", "message"),
    [
        (pl.rqbinom, (5, 3, 0.1, 3), "below every size"),
        (pl.rqbinom, (5, 50, 1.1, 3), "prob"),
        (pl.rbbinom, (5, [50, 50], 0.1, 0.1), "one for each cluster"),
        (pl.rbbinom, (5, 50, 0.1, 1), "rho"),
        (pl.rqpois, (5, 2, 0.5), "phi"),
        (pl.rnbinom, (0, 2, 0.5), "n must be"),
    ],
)
def test_samplers_refuse_impossible_arguments(sampler, arguments, message):
    with pytest.raises(ValueError, match=message):
        sampler(*arguments)


def test_a_stray_column_never_takes_the_role_of_a_named_one():
    alone = pl.quasi_pois_pi(COUNTS, newdat=pd.DataFrame({"y": [50]}), seed=1).to_frame()
    with pytest.warns(pl.PredintWarning, match="'study' of newdat was not taken"):
        beside = pl.quasi_pois_pi(COUNTS, newdat=pd.DataFrame({"study": [101], "y": [50]}), seed=1).to_frame()
    assert beside.drop(columns="study").equals(alone)
    assert pl.quasi_pois_pi(COUNTS, newdat=pd.DataFrame({"exposure": [3], "y": [150]})).to_frame()["size"][0] == 3
    for function, history, future in (
        (pl.quasi_pois_pi, COUNTS, {"study": [101], "count": [50]}),
        (pl.quasi_bin_pi, GROUPS, {"fail": [45], "dead": [5]}),
    ):
        with pytest.raises(ValueError, match="columns of histdat"):
            function(history, newdat=pd.DataFrame(future))


def _doubts_totals(frame):
    return any("looks like the groups' totals" in note for note in pl.quasi_bin_pi(frame, method="asymptotic").notes)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("Animals", [50] * 6),
        ("x", [50, 50, 60, 50, 70, 50]),
        (1, [48] * 5 + [47]),
        ("n_examined", [48, 51, 47, 44, 49, 52]),
    ],
)
def test_totals_in_place_of_failures_draw_a_warning(name, sizes):
    dead = np.array([14, 9, 16, 17, 11, 21])
    assert _doubts_totals(pd.DataFrame({"Dead": dead, name: sizes}))
    assert not _doubts_totals(pd.DataFrame({"Dead": dead, "y": sizes - dead}))


def test_true_failures_are_seldom_taken_for_totals():
    rng = np.random.default_rng(1)
    designs = [(size, prob) for size in (50, rng.integers(8, 16, 10), rng.integers(47, 51, 10)) for prob in (0.03, 0.3)]
    frames = [pl.rbbinom(10, size, prob, 0.02, seed=rng).to_numpy() for size, prob in designs for _ in range(25)]
    assert np.mean([_doubts_totals(frame) for frame in frames]) <= 0.03

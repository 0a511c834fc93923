import numpy as np
import pandas as pd
import pytest

import predint_lib as pl
from predint_lib.errors import InputError
from tests.lab import Shaped

pytestmark = pytest.mark.filterwarnings("ignore::predint_lib.PredintWarning")
RNG = np.random.default_rng(1)
TRUE = np.exp(1 + np.repeat(RNG.normal(0, 0.2, 12), 10) + RNG.normal(0, 0.5, 120)).round(2)
WHOLE = pd.DataFrame({"study": np.repeat([f"S{n}" for n in range(12)], 10), "y": TRUE})
CENSORED = WHOLE.assign(
    y=[f"<{limit}" if y < limit else str(y) for y, limit in zip(TRUE, [2] * 60 + [1.5] * 60, strict=True)]
)
LOG = "type: continuous, formula: log(y) ~ (1|study)"


def judged(values, keys="", future="simultaneous: false", history=CENSORED, study="N"):
    new = pd.DataFrame({"study": study, "y": values})
    return Shaped(f"{LOG}, future: {{data: f.csv, {future}}}, {keys}", history, f=new).limits


def verdicts(limits):
    return [None if pd.isna(each) else each for each in limits["cover"]]


@pytest.mark.parametrize("method", ["calibrated", "asymptotic", "small_sample", "empirical"])
def test_censoring_hardly_moves_the_far_limit_and_the_near_one_is_reported_as_censored(method):
    whole, censored = (Shaped(f"{LOG}, method: {method}", each).row for each in (WHOLE, CENSORED))
    assert censored["upper"] == pytest.approx(whole["upper"], rel=0.05)
    assert censored[["n_history", "lower_censored"]].tolist() == [120, "below 1.5"]
    assert "lower limit is below 1.5" in censored["notes"]


@pytest.mark.parametrize("method", ["calibrated", "empirical"])
def test_a_censored_value_has_a_verdict_only_where_its_bound_decides(method):
    values = [">20", ">3", "<1.5", "1.5", "0.2"]
    assert verdicts(judged(values, f"method: {method}")) == [False, None, None, True, None]
    assert verdicts(judged(["<0.2", "<3", ">3"], f"method: {method}", history=WHOLE)) == [False, None, None]
    assert verdicts(judged(["<3", "<30"], f"method: {method}, alternative: upper")) == [True, None]


def test_a_mean_that_includes_a_bound_is_a_bound():
    limits = judged([3, ">20", ">20", 3, ">3", 3, "<2", ">90"], future="mean_of: true", study=list("AAABBBCC"))
    assert verdicts(limits) == [False, None, None]
    assert limits["observed_censored"].tolist() == ["above 10.6266", "above 3", "censored on both sides"]


def test_bounds_take_the_decimal_mark_of_their_column_and_any_spelling():
    written = CENSORED.assign(y=CENSORED["y"].str.replace(".", ",").str.replace("<2", "≤ 2"))
    assert Shaped(LOG, written.to_csv(index=False, sep=";")).csv == Shaped(LOG, CENSORED).csv


def test_the_order_of_the_rows_does_not_matter():
    assert Shaped(LOG, CENSORED.sample(frac=1, random_state=1)).csv == Shaped(LOG, CENSORED).csv


def test_a_faulty_bound_is_refused_by_its_row():
    with pytest.raises(InputError, match="row 122, column 'y': '<low' is neither a number nor a bound"):
        Shaped(LOG, pd.concat([CENSORED, pd.DataFrame({"study": ["S1"], "y": ["<low"]})]))


def test_a_result_without_its_limit_stops_its_own_series_and_prints_the_recode():
    table = pd.concat([CENSORED.assign(test="A"), CENSORED.assign(test="B").replace("<2", "BLQ")])
    limits = Shaped(f"{LOG}, by: [test]", table).limits
    assert (limits["status"] == "skipped").tolist() == [False, True]
    recode = limits["notes"][1].split("`")[1].replace("LIMIT", "2")
    mended = Shaped(f"{LOG}, by: [test], {recode}", table).limits
    assert mended["hist_mean"][1] == mended["hist_mean"][0]


@pytest.mark.parametrize("stand_in", [np.nan, 1.0])
def test_bounds_in_a_twin_column_are_taken_with_a_warning(stand_in):
    table = CENSORED.assign(text=CENSORED["y"], y=pd.to_numeric(CENSORED["y"], errors="coerce").fillna(stand_in))
    row = Shaped(LOG, table).row
    assert row[["status", "upper"]].tolist() == ["warning", Shaped(LOG, CENSORED).row["upper"]]
    assert "make text the formula's response" in row["notes"]


def test_signs_in_a_column_of_their_own_draw_a_warning():
    table = CENSORED.assign(sign=CENSORED["y"].str.extract("(<)")[0], y=CENSORED["y"].str.lstrip("<"))
    assert "seems to mark a censored result" in Shaped(LOG, table).row["notes"]


def test_another_censored_column_is_no_concern_of_this_one():
    assert "censored" not in Shaped(LOG, WHOLE.assign(other=CENSORED["y"].to_numpy()[::-1])).row["notes"]


def test_the_library_reads_bounds_as_text():
    new = pd.DataFrame({"study": "N", "y": [">20", 3.0]})
    row = judged(new["y"]).iloc[0]
    fit = pl.lmer("log(y) ~ (1|study)", CENSORED)
    frame = pl.lmer_pi_futmat(fit, newdat=new, simultaneous=False, nboot=2000, seed=int(row["seed"])).to_frame()
    assert frame["upper"][0] == pytest.approx(row["upper"], rel=1e-9)
    assert frame[["cover", "observed_censored"]].iloc[0].tolist() == [False, "above 20"]
    with pytest.raises(InputError, match="BLQ"):
        pl.lmer("y ~ 1", CENSORED.replace("<2", "BLQ"))


def test_a_shifted_log_is_the_log_of_shifted_values():
    zeros = WHOLE.assign(y=np.maximum(TRUE - 1.5, 0))
    shifted = Shaped(LOG.replace("(y)", "(y + 5e-1)"), zeros).row[["lower", "upper"]]
    assert shifted.tolist() == pytest.approx(
        (Shaped(LOG, zeros.assign(y=zeros["y"] + 0.5)).row[["lower", "upper"]] - 0.5).tolist()
    )


@pytest.mark.parametrize("in_future", [False, True])
def test_zeros_under_a_log_are_never_to_be_left_out(in_future):
    with pytest.raises(InputError, match=r"log\(y \+ c\).*method: empirical") as error:
        judged([0 if in_future else 1], history=WHOLE if in_future else WHOLE.assign(y=np.floor(TRUE)))
    assert "exclude" not in str(error.value)

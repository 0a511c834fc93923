from datetime import date

import pandas as pd
import pytest
from scipy import stats

from predint_lib import backtest
from predint_lib.analysis.backtest import Trial
from tests.dosed import dose_groups
from tests.lab import Shaped
from tests.shared import ROOT

ROLES = {"date": "start", "control": {"group": "Vehicle"}, "method": "asymptotic"}
MEANS = {"type": "continuous", "formula": "weight ~ (1|study)", "future": {"mean_of": 10}} | ROLES
TUMOURS = {"type": "binomial", "events": "tumour", "cluster": "study"} | ROLES


def test_a_cluster_gets_the_limits_of_a_run_on_the_day_before():
    data = dose_groups(8)
    keys = MEANS | {"method": "calibrated", "nboot": 2000, "window": {"last": 6}}
    table = backtest(data, seed=1, name="test", **keys).set_index("cluster")
    assert table["n_history"].to_dict() == {"S6": 60, "S7": 72, "S8": 72}
    then = Shaped(
        "type: continuous, formula: weight ~ (1|study), date: start, control: {group: Vehicle}, window: {last: 6}, "
        "future: {mean_of: 12}",
        data,
        date(2015, 5, 31),
    )
    assert list(table.loc["S8", ["lower", "upper"]]) == pytest.approx(list(then.row[["lower", "upper"]]))


@pytest.mark.parametrize(("keys", "column"), [(MEANS, "weight"), (TUMOURS | {"alternative": "upper"}, "tumour")])
def test_the_usual_rules_use_the_same_history_and_sides(keys, column):
    data = dose_groups(14)
    data.loc[data["study"] == "S9", ["weight", "tumour"]] = [400, 1]
    data.loc[data["study"] == "S7", ["weight", "tumour"]] = [250, 0]
    means, table = data.query("group == 'Vehicle'").groupby("start")[column].mean(), backtest(data, **keys)
    past, is_open = means.shift().expanding(), "alternative" in keys
    in_range = ((means >= past.min()) | is_open) & (means <= past.max())
    near = ((means >= past.mean() - 2 * past.std()) | is_open) & (means <= past.mean() + 2 * past.std())
    assert list(table["range_cover"]) == list(in_range[5:]) and list(table["sd_cover"]) == list(near[5:])
    assert not table["range_cover"].all()
    reach = stats.t.isf(0.05 if is_open else 0.025, past.count() - 1) * past.std() * (1 + 1 / past.count()) ** 0.5
    in_t = ((means >= past.mean() - reach) | is_open) & (means <= past.mean() + reach)
    assert list(table["t_cover"]) == list(in_t[5:]) and table.columns[-1] == "t_cover"


@pytest.mark.parametrize("keys", [MEANS, TUMOURS, MEANS | {"window": {"years": 9, "around": "assessed"}}])
def test_nothing_later_undated_or_of_the_same_day_leaks_in(keys):
    data = dose_groups()
    early = data[data["start"] < "2016"]
    wild = data[data["start"] > "2016"].assign(tumour=1).eval("weight = 9 * weight")
    wild["start"] = wild["start"].replace({"2016-06-01": "2015-06-01", "2017-06-01": ""})
    alone, beside = backtest(early, **keys), backtest(pd.concat([wild, early]), **keys)
    pd.testing.assert_frame_equal(beside[beside["cluster"].isin(alone["cluster"])], alone)


def test_without_clusters_each_row_is_one_and_five_must_come_before():
    data = dose_groups(7).query("group == 'Vehicle'").groupby("start", as_index=False)["colonies"].sum()
    keys = {"type": "count", "count": "colonies", "date": "start", "method": "asymptotic"}
    assert list(backtest(data, **keys)["n_history"]) == [5, 6]
    with pytest.raises(ValueError, match="five earlier"):
        backtest(data[:5], **keys)
    with pytest.raises(ValueError, match="needs `date`"):
        backtest(data, type="count", count="colonies")


def test_a_night_with_one_new_cluster_judges_only_that(lab, night, monkeypatch):
    data, judged, original = dose_groups(9), [], Trial.judged
    monkeypatch.setattr(Trial, "judged", lambda trial, *a: judged.append(trial.cluster.label) or original(trial, *a))
    lab.add("w", data[data["study"] != "S9"], **MEANS, by=["sex"], backtest=True, shards=2)
    night()
    assert sorted(judged) == ["S6", "S7", "S8"]
    lab.write("data/w.csv", pd.concat([data[data["study"] == "S9"], data[data["study"] != "S9"]]))
    night()
    assert judged[3:] == ["S9"]
    table = pd.read_csv(path := lab.results / "studies/w/backtest.csv")
    assert list(table["upper"]) == pytest.approx(list(backtest(data, **MEANS, by=["sex"])["upper"]))
    page = (lab.results / "studies/w/report.html").read_text()
    assert "8 group means of 4 clusters, pooled over 2 series" in page
    del lab.config["studies"]["w"]["backtest"]
    night()
    assert not path.exists()


def test_of_send_studies_only_the_controls_are_judged(lab, night):
    keys = {"type": "binomial", "send": "MI", "findings": "MISTRESC", "by": ["MISPEC"], "where": {"MISPEC": "LIVER"}}
    lab.config["studies"]["mi"] = keys | {"data": str(ROOT / "data/send/simulated"), "backtest": True}
    night("2026-06-01")
    table = pd.read_csv(lab.results / "studies/mi/backtest.csv")
    assert sorted(set(table["n_history"])) == list(range(5, 12)) and table["future"].str.contains("ontrol").all()

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from predint_lib.common.days import day_number
from predint_lib.plotting.canvas import Canvas, text_width
from predint_lib.plotting.chart import Marks, Naming, control_chart
from predint_lib.plotting.drawing import chart_remark, draw_chart
from predint_lib.plotting.style import CHART_SIZE, LIMIT
from predint_lib.plotting.values import without_shared_words
from predint_lib.plotting.verdicts import OverviewRow, Placed, draw_overview, overview_size
from predint_lib.report.series import ShownSeries
from tests import designs
from tests.report.cases import CASES, WEIGHT, case, rats, report_of


def chart_of(report):
    series, interval = report.results[0].series, report.results[0].interval
    subject = series.subject
    return control_chart(subject, series.points, series.future, interval.rows if interval else [], series.problem)


def drawn(chart, kind):
    marks = [each for each in chart.marks if each.kind == kind]
    x, y = (np.concatenate([getattr(each, axis) for each in marks]) for axis in "xy")
    return y[np.argsort(x)]


def test_unequal_groups_are_drawn_as_percentages_in_time_order():
    config, data = CASES["left_out"]
    report = report_of(config, data[::-1])
    chart, row = chart_of(report), report.results[0].interval.rows[0]
    assert drawn(chart, "history") == pytest.approx([24, 21, 100 * 13 / 60, 24, 34, 25])
    assert drawn(chart, "window") == pytest.approx([30, 50])
    assert drawn(chart, "excluded") == pytest.approx([100])
    assert [(band.lower, band.upper) for band in chart.bands] == [(2 * math.ceil(row.lower), 2 * math.floor(row.upper))]
    assert chart.subtitle == "95% prediction limits for a group of 50"
    assert "1 left-out value" in chart.remarks[-1]


def test_limits_for_a_mean_stand_beside_the_means_of_past_groups():
    past = CASES["means"][1].query("study != 'S9'")
    geometric = np.exp(np.log(past["weight"]).groupby([past["sex"], past["study"]]).mean())
    chart = chart_of(case("means"))
    assert drawn(chart, "history") == pytest.approx(geometric.to_numpy())
    assert chart.is_logarithmic


def test_the_means_of_nested_groups_are_those_of_the_finest():
    data = rats(12, 4).assign(lab=np.repeat(["A", "B", "C"], 16))
    report = report_of({"type": "continuous", "formula": "weight ~ (1|lab/study)", "future": {"mean_of": 4}}, data)
    assert drawn(chart_of(report), "history") == pytest.approx(
        data.groupby("study", sort=False)["weight"].mean().to_numpy()
    )


@pytest.mark.parametrize("name", ["covariate", "ungrouped_means"])
def test_limits_that_do_not_apply_to_the_history_are_not_drawn_over_it(name):
    chart = chart_of(case(name))
    past = np.concatenate([marks.x for marks in chart.marks if marks.kind == "history"])
    assert chart.bands
    assert not any(((band.left < past) & (past < band.right)).any() for band in chart.bands)


@pytest.mark.parametrize("name", ["judged", "by_sex", "covariate", "no_events"])
def test_each_new_value_is_drawn_on_the_side_of_its_verdict(name):
    chart, seen = chart_of(case(name)), []
    for marks in (each for each in chart.marks if each.kind != "history"):
        for x, y in zip(marks.x, marks.y, strict=True):
            (band,) = (band for band in chart.bands if band.left < x < band.right)
            assert marks.kind == ("above" if y > band.upper else "below" if y < band.lower else "inside")
            seen.append(marks.kind == "inside")
    assert sorted(seen) == sorted(row.cover for row in case(name).results[0].interval.rows)


def test_each_sex_has_its_own_limits():
    chart, rows = chart_of(case("by_sex")), case("by_sex").results[0].interval.rows
    assert [name for _, _, name in chart.panels] == ["sex F", "sex M"]
    assert [(band.lower, band.upper) for band in chart.bands] == sorted({(row.lower, row.upper) for row in rows})


def test_a_thinned_chart_keeps_the_extremes_and_says_what_it_left_out():
    data = rats(100, 30)
    chart = chart_of(report_of(WEIGHT, data))
    values = drawn(chart, "history")
    assert (values.min(), values.max()) == (data["weight"].min(), data["weight"].max())
    assert f"{3000 - len(values):,} past values are not drawn" in chart.remarks[0]


def test_a_step_is_marked_between_the_studies_on_either_side_of_it():
    series = case("step").results[0].series
    chart = control_chart(series.subject, series.points, [], [], None, [day_number(date(2020, 1, 1))])
    ((x, kind, name),), (marks,) = chart.events, chart.marks
    assert (kind, name) == ("step", "Step, 2020-01-01")
    assert (marks.x > x).sum() == (CASES["step"][1]["start"] >= "2020").sum()


def test_later_values_stand_under_the_frozen_limits():
    chart, data = chart_of(case("frozen")), CASES["frozen"][1]
    (later,), (band,), ((x, _, _),) = [each for each in chart.marks if each.kind == "later"], chart.bands, chart.events
    assert sorted(later.y) == sorted(data.query("start >= '2020'")["weight"])
    assert band.left < x < later.x.min() < later.x.max() < band.right
    assert band.upper < later.y.min()


def test_dose_groups_are_named_under_their_marks():
    chart = chart_of(case("doses"))
    (below,) = (each for each in chart.marks if each.kind == "below")
    assert [name for _, _, name in chart.groups] == ["0", "10", "100"]
    assert chart.x_label.endswith("then the new groups (dose)")
    assert sum(chart.groups[-1][:2]) / 2 == pytest.approx(below.x[0])


def test_censored_values_get_arrows_and_a_censored_limit_gets_no_line():
    chart, cells = chart_of(case("censored")), CASES["censored"][1]["weight"]
    assert list(drawn(chart, "at most")) == [190] * (cells == "<190").sum()
    assert list(drawn(chart, "at least")) == [260]
    assert {band.lower for band in chart.bands} == {None}


def test_summaries_are_drawn_with_their_sd():
    chart, groups = chart_of(case("summaries")), CASES["summaries"][1]
    ends = np.array(sorted(chart.bars))[:, 2:]
    assert ends.mean(axis=1) == pytest.approx(groups["weight"].to_numpy())
    assert np.ptp(ends, axis=1) / 2 == pytest.approx(groups["sd"].to_numpy())


def test_zeros_are_drawn_under_a_shifted_log():
    data = rats().assign(weight=lambda rows: (rows["weight"] - 200).clip(0))
    chart = chart_of(report_of(WEIGHT | {"formula": "log(weight + 1) ~ (1|study)"}, data))
    assert sorted(drawn(chart, "history")) == sorted(data["weight"])


def test_a_mean_of_different_animals_stands_beside_the_means_of_past_studies():
    data = rats(8, 8).assign(rat=np.arange(64) % 4)
    config = WEIGHT | {"formula": "weight ~ (1|study/rat)", "animal": "rat", "future": {"mean_of": 4}}
    expected = data.groupby("study")["weight"].mean().to_numpy()
    assert drawn(chart_of(report_of(config, data)), "history") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("names", "short", "shared"),
    [
        (["Control", "30 mg/kg", "1,500 mg/kg"], ["Control", "30", "1,500"], "mg/kg"),
        (["DMSO", "Item 24, 15 µg", "Item 24, 50 µg"], ["DMSO", "15", "50"], "Item 24, µg"),
        (["Low, 1 mg", "High, 10 mg"], ["Low, 1", "High, 10"], "mg"),
        (["500 µg", "1 mg"], ["500 µg", "1 mg"], ""),
        (["Vehicle", "10 mg"], ["Vehicle", "10 mg"], ""),
    ],
)
def test_only_words_that_all_doses_share_move_to_the_label_of_the_axis(names, short, shared):
    assert without_shared_words(names) == (short, shared)


def canvas_of(chart):
    draw_chart(canvas := Canvas(*CHART_SIZE), chart)
    return canvas


def test_long_names_of_groups_and_series_are_drawn_whole():
    series, rows = case("doses").results[0].series, case("doses").results[0].interval.rows
    names = ["Vehicle control, 0.5% methylcellulose", "Low dose by gavage", "High dose by gavage, recovery"]
    title = "Mononuclear cell infiltration of the periportal region, liver, males of the recovery phase"
    subject = replace(series.subject, title=title, response=title)
    canvas = canvas_of(control_chart(subject, series.points, series.future, rows, series.problem, naming=Naming(names)))
    assert [" ".join(tick.text.split()) for tick in canvas.x.ticks[-3:]] == names
    assert " ".join(canvas.title) == title
    assert title in " ".join(canvas.y.label)
    assert max(text_width(row, "bold") for row in canvas.title) < canvas.width
    assert canvas.axes_height == CHART_SIZE[1]


def test_a_value_far_beyond_the_limits_does_not_flatten_them():
    chart = chart_of(case("doses"))
    band = chart.bands[0]
    chart.marks.append(Marks("above", np.array([0.99]), np.array([50_000.0]), np.ones(1)))
    canvas = canvas_of(chart)
    assert (band.upper - band.lower) / np.ptp(canvas.y_range) > 0.1
    assert [label.text for label in canvas.labels] == ["50,000"]
    assert canvas.legend[-1][0] == "New, above, off the scale"
    assert chart_remark(chart).endswith("arrow at its edge: 1 new value.")


def test_a_chart_adjusted_for_survival_says_so_and_has_one_limit_but_mortality_has_two():
    keys = {"type": "binomial", "events": "tumour", "survival": {"day": "day_of_death"}, "alternative": "upper"}
    report = report_of(designs.KEYS | keys | {"method": "asymptotic"}, designs.studies(designs.lives))
    mortality, tumours = (ShownSeries(report.glossary, report.results[at]).chart() for at in (0, -1))
    assert tumours.y_label.endswith("(%), adjusted for survival")
    assert tumours.subtitle.startswith("95% upper prediction limit for")
    assert canvas_of(tumours).legend[0][0] == "Upper limit"
    assert (mortality.y_label, canvas_of(mortality).legend[0][0]) == ("Mortality (%)", "Limits")


def test_the_overview_names_endpoints_in_full_and_draws_only_the_limits_that_each_has():
    name, control = "Thyroid gland, C-cell carcinoma with invasion of the capsule, females", Placed(-2, "inside", True)
    rows = [OverviewRow("Mortality", [control._replace(position=0)]), OverviewRow(name, [control], "upper")]
    draw_overview(canvas := Canvas(*overview_size(rows)), rows, "S9")
    assert [" ".join(tick.text.split()) for tick in canvas.y.ticks] == ["Mortality", name]
    lower, upper = (trace.y[np.isfinite(trace.x)] for trace in canvas.traces if trace.style == LIMIT)
    assert upper.min() < canvas.y.ticks[1].at < lower.min() < canvas.y.ticks[0].at

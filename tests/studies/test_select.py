"""One loaded study, selected for any day and for any judged cluster."""

from datetime import date

import pandas as pd
import pytest

from predint_lib.analysis.select import JudgedCluster, select
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.studies.load import ingest, load
from tests.lab import as_bytes

TODAY = date(2025, 1, 1)
DEATHS = "type: binomial, events: y, cluster: study, date: day"
# Study S2010 has a death on 1 March 2010, and two survivors on 1 September.
ANIMALS = pd.DataFrame(
    [
        (f"S{year}", f"{year}-{month}-01", y)
        for year in range(2010, 2022)
        for month, y in (("03", 1), ("09", 0), ("09", 0))
    ],
    columns=["study", "day", "y"],
)


def study_of(keys):
    return validated(Study, {"data": "d.csv"} | parse_yaml(f"{{{keys}}}", "test"), "test")


def loaded(keys, table=ANIMALS):
    return load(study_of(keys), {"d.csv": as_bytes(table)})


def sizes(cleaned, role="history"):
    counts = cleaned[cleaned["role"] == role]["label: study"].value_counts()
    return {int(label[1:]): count for label, count in counts.items() if count}


def whole(first, last):
    return dict.fromkeys(range(first, last + 1), 3)


def test_selecting_again_gives_what_reading_again_does():
    once = loaded(keys := f"{DEATHS}, window: {{years: 4}}")
    for day in (date(2021, 12, 31), date(2013, 1, 1), date(2021, 12, 31)):
        table, account = ingest(study_of(keys), {"d.csv": as_bytes(ANIMALS)}, day)
        pd.testing.assert_frame_equal(select(once, day)[0], table)
        assert select(once, day)[1] == account


@pytest.mark.parametrize(
    "keys",
    [
        DEATHS,
        "type: continuous, formula: y ~ (1|study), date: day, future: {mean_of: 3}",
        "type: continuous, formula: y ~ (1|study), date: day, repeats: mean",
    ],
)
def test_a_pooled_cluster_is_in_or_out_as_a_whole_by_its_latest_date(keys):
    assert sizes(select(loaded(f"{keys}, window: {{years: 5}}"), date(2020, 6, 30))[0]) == whole(2015, 2019)


def test_single_values_keep_their_own_dates():
    single = loaded("type: continuous, formula: y ~ (1|study), date: day, window: {years: 5}")
    assert sizes(select(single, date(2020, 6, 30))[0]) == whole(2016, 2019) | {2015: 2, 2020: 1}


@pytest.mark.parametrize(
    ("window", "first", "last"),
    [
        ("since: 2015-09-01", 2015, 2021),
        ("since: 2015-09-02, until: 2018-09-01", 2016, 2018),
        ("until: 2018-08-31", 2010, 2017),
        ("years: 3, until: 2018-09-01", 2016, 2018),
        ("years: 6, until: 2030-01-01", 2019, 2021),
        ("last: 2, until: 2018-09-01", 2017, 2018),
        ("last: 9, since: 2020-01-01", 2020, 2021),
        ("years: 5, around: 2015-03-01", 2012, 2017),
        ("years: 5, around: 2015-03-02", 2013, 2017),
        ("years: 5, around: assessed", 2020, 2021),
        ("years: 5, around: 2015-03-01, until: 2016-01-01", 2012, 2015),
        ("years: 9, since: 2019-01-01", 2019, 2021),
        ("years: 6, since: 2011-01-01", 2019, 2021),
    ],
)
def test_the_ends_of_a_window(window, first, last):
    study = loaded(f"{DEATHS}, window: {{{window}}}")
    table, account = select(study, TODAY)
    assert sizes(table) == whole(first, last)
    assert sizes(table, "later") == whole(last + 1, 2021)
    assert study.question.period.has_same_rows(account.edges, TODAY)
    assert not study.question.period.has_same_rows(account.edges, date(2012, 1, 1))


def test_the_latest_clusters_are_those_of_the_outermost_term():
    nested = loaded(
        "type: continuous, formula: y ~ (1|study/cage), date: day, window: {last: 4}",
        ANIMALS.assign(cage=[1, 1, 2] * 12),
    )
    assert sizes(select(nested, TODAY)[0]) == whole(2018, 2021)


@pytest.mark.parametrize(
    ("window", "is_backtest", "history"),
    [
        ("", False, whole(2010, 2014)),
        (", window: {years: 3}", False, whole(2013, 2014)),
        (", window: {years: 5, around: assessed}", False, whole(2013, 2014) | whole(2016, 2017)),
        (", window: {years: 5, around: assessed}", True, whole(2011, 2014)),
        (", window: {last: 3}", True, whole(2012, 2014)),
    ],
)
def test_a_judged_cluster_is_the_future_and_sets_the_end_of_the_history(window, is_backtest, history):
    table, _ = select(loaded(DEATHS + window), TODAY, JudgedCluster("S2015", is_backtest))
    assert (sizes(table), sizes(table, "future")) == (history, {2015: 3})


def test_a_backtest_sees_no_cluster_of_the_same_day_and_no_dosed_row():
    table = pd.concat([ANIMALS.assign(ppm=0), ANIMALS.assign(ppm=10)]).replace({"2014-09-01": "2015-09-01"})
    study = loaded(f"{DEATHS}, control: {{ppm: 0}}", table)
    past, assessed = (select(study, TODAY, JudgedCluster("S2015", flag))[0] for flag in (True, False))
    assert (sizes(past), sizes(past, "future")) == (whole(2010, 2013), {2015: 3})
    assert (sizes(assessed), sizes(assessed, "future")) == (whole(2010, 2014), {2015: 6})


def test_a_judged_cluster_is_never_its_own_history_even_without_dates():
    study = loaded("type: binomial, events: y, cluster: study, control: {ppm: 0}", ANIMALS.assign(ppm=0))
    assert sizes(select(study, TODAY, JudgedCluster("S2015", False))[0]) == whole(2010, 2014) | whole(2016, 2021)


def test_a_backtest_leaves_out_undated_clusters():
    study = loaded(DEATHS, ANIMALS.assign(day=ANIMALS["day"].mask(ANIMALS["study"] == "S2012", "")))
    assert sizes(select(study, TODAY, JudgedCluster("S2015", True))[0]) == whole(2010, 2011) | whole(2013, 2014)


def test_the_nightly_future_is_no_history_for_a_judged_cluster_unless_control_says_so():
    keys, judged = f"{DEATHS}, future: {{where: {{study: S2012}}}}", JudgedCluster("S2015", False)
    assert 2012 not in sizes(select(loaded(keys), TODAY, judged)[0])
    assert 2012 in sizes(select(loaded(f"{keys}, control: {{ppm: 0}}", ANIMALS.assign(ppm=0)), TODAY, judged)[0])


def test_a_filter_takes_another_spelling_of_its_number_only_where_its_own_is_absent():
    table = ANIMALS.assign(ppm=["5"] * 18 + ["5.0"] * 18)
    assert sizes(select(loaded(f"{DEATHS}, where: {{ppm: 5}}", table), TODAY)[0]) == whole(2010, 2015)
    assert sizes(select(loaded(f"{DEATHS}, where: {{ppm: 5}}", table[18:]), TODAY)[0]) == whole(2016, 2021)

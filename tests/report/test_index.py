from dataclasses import replace

from predint_lib.archive.changes import find_changes
from predint_lib.config.schema import Study
from predint_lib.report.index import Overview, render_index
from predint_lib.report.pages import file_stem
from predint_lib.results.columns import LIMITS, failed_row
from tests.report.cases import AS_OF, BINOMIAL, Page

STUDY = Study.model_validate(BINOMIAL | {"data": "data.csv"})
FIRST, SECOND = "20260101T031500Z", "20260301T031500Z"


def row(study, **cells):
    usual = {"study": study, "status": "ok", "model": "quasi_binomial", "size": 50, "lower": 5.3, "upper": 22.7}
    return dict.fromkeys(LIMITS) | usual | cells


def overview_of(rows, before=None):
    changes, studies = find_changes(before or [], rows), dict.fromkeys((each["study"] for each in rows), STUDY)
    return Overview(AS_OF, True, studies, rows, changes, SECOND, before and FIRST, changes, "results/archive")


def page_of(overview):
    return Page(render_index(overview))


def test_studies_that_need_attention_come_first():
    rows = [
        row("calm"),
        row("warned", status="warning"),
        row("outside", series="sex=<b>", observed=23, cover=False),
        failed_row("µ", "No <b> file"),
    ]
    page = page_of(overview_of(rows))
    assert [cells[0] for cells in page.rows[1:5]] == ["µ", "outside", "warned", "calm"]
    assert page.rows[1][-1] == "✕ Failed No <b> file"
    assert page.rows[-1] == ["outside · <b>", "▲ Above", "46% (23/50)", "12% to 44%"]
    links = {"studies/%C2%B5/report.html", f"studies/outside/report.html#{file_stem('sex=<b>')}", "limits.xlsx"}
    assert links <= set(page.attributes("a", "href"))


def test_a_value_without_limits_is_not_hidden_behind_those_inside():
    skipped = row("a", series="F", status="skipped", lower=None, upper=None, observed=40)
    assert (
        page_of(overview_of([skipped, row("a", series="M", observed=9, cover=True)])).rows[1][1]
        == "✓ Inside ? 1 not assessed"
    )


def test_a_first_run_says_so_in_place_of_listing_every_row():
    overview = overview_of([row("a"), row("b")])
    assert "no earlier limits to compare with" in page_of(overview).text
    next_night = page_of(replace(overview, changes=[], previous_entry=SECOND))
    assert "stood since 2026-03-01 03:15 UTC, when every row was new" in next_night.text
    assert "changes" not in page_of(overview).attributes("table", "id") + next_night.attributes("table", "id")


def test_a_small_move_is_shown_with_the_digits_that_differ_and_stays_on_an_unchanged_night():
    overview = overview_of([row("a", upper=22.7004)], [row("a")])
    unchanged = page_of(replace(overview, changes=[], previous_entry=SECOND))
    assert "changed 1 row since the archived limits of 2026-01-01 03:15 UTC" in page_of(overview).text
    assert "This run changed nothing. The limits last changed on 2026-03-01 03:15 UTC" in unchanged.text
    assert (
        page_of(overview).rows[-1]
        == unchanged.rows[-1]
        == ["a", "Limits moved", "5.3000 to 22.7000", "5.3000 to 22.7004"]
    )


def test_a_run_for_another_date_is_flagged():
    overview = overview_of([row("a")])
    assert "not today’s limits" in page_of(replace(overview, is_current=False)).text
    assert "not today’s limits" not in page_of(overview).text


def test_thousands_of_changes_are_counted_and_the_urgent_ones_listed():
    before = [row("a", series=f"n={number}", observed=22, cover=True) for number in range(3000)]
    rows = [*(each | {"upper": 23.0} for each in before[:-1]), before[-1] | {"upper": 21.0, "cover": False}]
    page = page_of(overview_of(rows, before))
    assert "Verdict changed: 1 · Limits moved: 2,999" in page.text
    assert page.rows[-200] == ["a · n 2999", "Verdict changed", "6 to 22; value 22 inside", "6 to 21; value 22 outside"]
    assert f"studies/a/series/{file_stem('n=2999')}.html" in page.attributes("a", "href")


def test_a_study_that_left_the_config_is_named_without_a_link():
    page = page_of(overview_of([row("a")], [row("a"), row("gone")]))
    assert page.rows[-1][:2] == ["gone", "Vanished"]
    assert not any("gone" in link for link in page.attributes("a", "href"))


def test_alerts_stand_above_everything_with_faults_first():
    alerts = [
        {"kind": "outside", "study": "a", "series": "test=ALT; sex=M", "text": "1 <b> value"},
        {"kind": "history_lost", "study": "a", "series": "", "text": "S3 has gone."},
        {"kind": "clock", "study": None, "series": None, "text": "The clock went back."},
    ]
    page = page_of(replace(overview_of([row("a")]), alerts=alerts))
    expected = "3 alerts a · history lost: S3 has gone. clock: The clock went back. a · ALT, M · outside: 1 <b> value"
    assert page.text.index(expected) < page.text.index("1 study")
    assert "alert" not in page_of(overview_of([row("a")])).text


def test_a_change_shows_its_cause():
    overview = overview_of([row("a", upper=25)], [row("a")])
    changes = [each | {"cause": "data; software"} for each in overview.changes]
    assert page_of(replace(overview, changes=changes)).rows[-1][1] == "Limits moved (data; software)"

import base64
import re
import subprocess
import sys
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from predint_lib.errors import Note
from predint_lib.reading.files import Listing
from predint_lib.report.dossier import notes_table
from predint_lib.report.pages import failed_page, file_stem, markup, own_page, restamp, with_provenance
from predint_lib.report.sentences import headlines
from predint_lib.report.series import ShownSeries
from predint_lib.report.study import front_page, provenance_part, series_files
from predint_lib.results.records import SeriesResult
from predint_lib.stats.audit import Audit, RuleCoverage
from tests.report.cases import AS_OF, AWKWARD, BINOMIAL, CASES, WEIGHT, Page, case, files_of, mice, rats, report_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def page_of(report):
    return Page(files_of(report)["report.html"])


def texts_in(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture(scope="module")
def many():
    """Thirteen series of different kinds, so that whatever one leaves on a reused figure shows in the next."""
    labels = [*AWKWARD, "ALT", "alt", "k", "l", "m", "n"]
    parts = [mice(test=label, animals=[50, 40 + at] * 5)[: 10 - at % 10] for at, label in enumerate(labels)]
    return report_of(BINOMIAL | {"by": "test"}, pd.concat(parts))


@pytest.fixture(scope="module")
def many_files(many):
    return files_of(many)


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_series_gets_a_complete_page(name):
    report, files = case(name), files_of(case(name))
    page, result = Page(files.pop("report.html")), report.results[0]
    for text in (
        *(text.split("`")[0].strip() for text in headlines(report.study, result)),
        *(note.advice.split("`")[0].strip(". ") for note in result.notes),
        report.account.files[0].sha256,
    ):
        assert text in page.text
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    embedded = [base64.b64decode(source.partition(",")[2]) for source in page.attributes("img", "src")]
    assert sorted(embedded) == sorted(files.values())
    assert len(list(filter(None, page.attributes("img", "alt")))) == len(embedded)
    assert ("figures/all-trace.svg" in files) == bool(result.interval and result.interval.nboot)
    assert ("This study failed" in page.text) == (result.status == "skipped")


def test_values_in_several_units_are_neither_drawn_nor_averaged():
    files = files_of(case("two_units"))
    assert list(files) == ["report.html"]
    assert "Mean" not in Page(files["report.html"]).text


def test_the_summary_agrees_with_pandas():
    rows, past = page_of(case("by_sex")).rows, rats().query("study != 'S9' and sex == 'M'")

    def described(weights):
        return [str(len(weights)), f"{weights.mean():.1f}", f"{weights.std():.1f}"]

    summary = next(row for row in rows if row[0] == "Single values, sex=M")
    weights, one = past["weight"], past.query("study == 'S2'")["weight"]
    assert summary[1:] == [*described(weights), f"{weights.median():.1f}", f"{weights.min()} to {weights.max()}"]
    listed = next(row for row in rows if row[:2] == ["S2", "sex=M"])
    assert listed[2:] == [*described(one), f"{one.min()} to {one.max()}"]


def test_rows_left_out_are_listed_and_the_tallies_add_up():
    rows = page_of(case("left_out")).rows
    assert ["S3", "2018-05-01", "–/50", "–", "Infection"] in rows
    account = rows[rows.index(["Rows read", "10", ""]) + 1 :]
    assert [row[:2] for row in account] == [
        ["excluded: Infection", "2"],
        ["before the window", "+ 2"],
        ["history", "+ 6"],
        ["Accounted for", "= 10"],
    ]


def test_an_audit_is_tabulated_and_its_shortfall_is_a_warning():
    report = case("plain")
    audit = Audit(0.95, 1000, 3, 0.1, 1000, [RuleCoverage("these limits", 0.912, 0.002, 0.03, 0.058)])
    page = page_of(replace(report, results=[replace(report.results[0], audit=audit)]))
    assert ["These limits", "91.2% ± 0.2%", "3.0%", "5.8%"] in page.rows
    assert "What to do: Add history" in page.text


def test_a_long_series_gives_a_small_page_that_lists_those_outside_first():
    report = report_of(
        WEIGHT | {"nboot": 200, "future": {"simultaneous": False}}, rats(1000, 20)[::2], rats(250, 8)[::2]
    )
    content = files_of(report)["report.html"]
    outside = sum(not row.cover for row in report.results[0].interval.rows)
    verdicts = [row[1] for row in Page(content).rows[1:101]]
    assert len(content) < 300_000
    assert 0 < outside < 100
    assert verdicts[outside:] == ["◆ Inside"] * (100 - outside)
    assert "100 of 1,000 rows are listed" in Page(content).text


def test_twelve_series_share_one_page(many):
    few = replace(
        many,
        results=[*many.results[:2], *(SeriesResult(replace(each.series, problem=None)) for each in many.results[2:12])],
    )
    page = page_of(few)
    anchors = [link[1:] for link in page.attributes("a", "href") if link.startswith("#test")]
    assert anchors[-12:] == page.attributes("article", "id")


def test_the_table_puts_attention_first_and_links_to_every_page(many_files):
    page = Page(many_files["report.html"])
    statuses = [re.search("No warning|Warning|Skipped", row[-1])[0] for row in page.rows[1:14]]
    assert statuses == sorted(statuses, key=["Warning", "Skipped", "No warning"].index)
    assert len(set(statuses)) == 3
    links = {link for link in page.attributes("a", "href") if link.startswith("series/")}
    assert links == {path for path in many_files if path.startswith("series/")}


def test_any_label_gives_a_safe_file_name_of_its_own(many_files):
    assert len({path.casefold() for path in many_files if path.startswith("series/")}) == 13
    for path in many_files:
        assert re.fullmatch(r"report\.html|(series|figures)/[a-z0-9][a-z0-9-]*\.(html|svg)", path)
    assert len(file_stem("x" * 5000)) < 70
    assert file_stem("test=ALT; sex=M").startswith("test-alt-sex-m-")


@pytest.mark.parametrize("label", AWKWARD)
def test_labels_stay_text_in_pages_and_plots(many_files, label):
    assert f"{label} Historical control limits" in Page(many_files[f"series/{file_stem(f'test={label}')}.html"]).text
    data = rats(4, 4).replace({"sex": {"F": label}, "study": {"S0": label}, "unit": {"g": label}})
    files = files_of(
        report_of(WEIGHT | {"formula": "weight ~ sex + (1|study)", "title": label, "method": "asymptotic"}, data)
    )
    page = Page(files["report.html"])
    assert {f"sex {label}", f"weight ({label})", label} <= set(texts_in(files["figures/all-chart.svg"]))
    assert f"(sex={label})" in page.text
    assert "b" not in {tag for tag, _ in page.elements + Page(many_files["report.html"]).elements}


def test_control_characters_do_not_break_a_figure():
    files = files_of(report_of(BINOMIAL | {"events": "a\x01b"}, mice().rename(columns={"dead": "a\x01b"})))
    assert "a b (%)" in texts_in(files["figures/all-chart.svg"])


def test_figures_ignore_and_keep_the_users_matplotlib_settings():
    expected = files_of(case("plain"))
    with matplotlib.rc_context({"lines.markeredgewidth": 9, "font.family": "serif", "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams.copy())
        assert files_of(case("plain")) == expected
        assert dict(matplotlib.rcParams.copy()) == before


def test_a_restamped_page_is_the_page_of_that_date():
    later, title = date(2031, 7, 4), '<time id="as-of">2026-03-01</time>'
    report = replace(case("plain"), study=case("plain").study.model_copy(update={"title": title}))
    old, new = files_of(report), files_of(replace(report, as_of=later))
    assert old != new
    assert old | {"report.html": restamp(old["report.html"], later)} == new
    failed = [failed_page("a", report.study, "No <b> file", day) for day in (AS_OF, later)]
    assert restamp(failed[0], later) == failed[1]
    assert all(text in Page(failed[1]).text for text in (title, "No <b> file", "as of 2031-07-04"))


def test_the_light_modules_import_nothing_heavy():
    code = (
        "import sys, predint_lib.report.index, predint_lib.report.pages, predint_lib.report.workbook\n"
        "assert not {'numpy', 'pandas', 'matplotlib'} & set(sys.modules)\n"
        "import predint_lib.report.sentences\n"
        "assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_page_says_the_question_back_and_where_the_variance_lies():
    result = case("doses").results[0]
    assert "36 values in 9 studies" in result.series.question
    assert f"What was asked: {result.series.question}. The largest share of the variance" in page_of(case("doses")).text


def test_each_dose_group_has_a_verdict_that_names_its_kind_of_mean():
    page = page_of(case("doses"))
    assert page.rows[0][1] == "Verdict on the geometric mean"
    assert [row[:2] for row in page.rows[1:4]] == [
        ["S9, dose 0", "◆ Inside"],
        ["S9, dose 10", "◆ Inside"],
        ["S9, dose 100", "▼ Below"],
    ]
    assert "(1 below: dose 100). Verdicts are for the geometric mean, which is not the mean in" in page.text


def test_an_acknowledged_warning_is_a_note_with_its_reason():
    data = mice()[:5]
    codes = [note.code for note in report_of(BINOMIAL, data).results[0].notes if note.is_warning]
    judged = [{"check": code, "reason": "All <we> have"} for code in codes]
    text = page_of(report_of(BINOMIAL | {"acknowledge": judged}, data)).text
    assert text.count("Acknowledged: All <we> have") == len(codes) > 0
    assert "What to do" not in text


def test_censored_values_are_shown_as_bounds_and_never_averaged():
    page, past = page_of(case("censored")), CASES["censored"][1].query("study != 'S9'")["weight"]
    highest = max(value for value in past if value != "<190")
    assert re.search(r"to be from below 190 to \d+", page.text)
    assert ["▲ Above", "above 260"] in [row[1:3] for row in page.rows]
    summary = next(row for row in page.rows if row[0] == "Single values")
    assert [*summary[1:4], summary[5]] == ["72", "–", "–", f"<190.0 to {highest}"]


def test_summaries_are_described_as_the_animals_behind_them():
    weights = rats(10, 16).query("sex == 'F'")["weight"]
    summary = next(row for row in page_of(case("summaries")).rows if row[0] == "Single values")
    assert summary[1] == "80"
    assert list(map(float, summary[2:4])) == pytest.approx([weights.mean(), weights.std()], abs=0.05)


@pytest.mark.parametrize(
    ("window", "words"),
    [
        ({"last": 6}, "to the latest 6 control groups"),
        ({"years": 5, "around": "2020-01-01"}, "to a window of 5 years centred on 2020-01-01."),
        ({"since": "2016-01-01", "until": "2023-01-01"}, "to dates from 2016-01-01, and to dates up to 2023-01-01."),
    ],
)
def test_the_methods_paragraph_states_the_window(window, words):
    assert words in page_of(report_of(BINOMIAL | {"cluster": "study", "date": "start", "window": window}, mice())).text


def test_many_series_print_a_warning_that_they_share_once():
    report = report_of(BINOMIAL, mice()[:5])
    line = ShownSeries(report.glossary, report.results[0]).line
    page = Page(front_page(report, [replace(line, label=f"test=T{number}; sex=M") for number in range(150)]))
    assert page.text.count(line.warnings[0].text) == 1
    assert "150 series ·" in page.text
    assert page.rows[1][0] == "T0, M"


def test_a_kept_page_takes_the_provenance_of_the_night(many, many_files):
    line, files = series_files(many.name, many.study, many.results[0])
    kept, (file,) = files[own_page(line.label)], many.account.files
    assert with_provenance(kept, provenance_part(many.study, many.account)) == many_files[own_page(line.label)]
    later = with_provenance(
        kept, provenance_part(many.study, replace(many.account, files=[replace(file, sha256="NEW")]))
    )
    assert "SHA-256 NEW" in Page(later).text
    assert file.sha256 not in Page(later).text


def test_what_a_source_lists_stands_under_provenance():
    report, decision = case("plain"), ["A<1>", "2", "Left out", "It has a dose of 5"]
    listing = Listing("Sets", ["Study", "Set", "Decision", "Reason"], [decision])
    assert decision in page_of(replace(report, account=replace(report.account, listings=[listing]))).rows


@pytest.mark.parametrize(
    "names", [["Vehicle", "Low", "Mid", "High"], ["Water", "5 mg/kg", "25 mg/kg", "100 mg/kg"], ["Z", "B", "C", "D"]]
)
def test_a_chart_has_the_control_first_and_then_the_doses_in_rising_order(names):
    data = pd.concat([mice(group=names[0]), *(mice(group=name)[-1:] for name in names[:0:-1])])
    keys = {"cluster": "study", "group": "group", "control": {"group": names[0]}, "future": {"where": {"study": "S9"}}}
    report = report_of(BINOMIAL | keys, data)
    chart = ShownSeries(report.glossary, report.results[0]).chart()
    assert [name for _, _, name in chart.groups] == [name.removesuffix(" mg/kg") for name in names]


def test_endpoints_whose_warnings_read_the_same_share_a_line():
    counts = {"A": 3, "B": 4, "C": 3}
    table, _ = notes_table([(name, [Note("few", f"Only {count}.", "Add more.")], "") for name, count in counts.items()])
    assert "A; C: Only 3. B: Only 4." in Page(markup([table]).encode()).text


@pytest.mark.parametrize(
    ("keys", "levels"), [(BINOMIAL, "10% to 50%."), ({"type": "count", "count": "dead"}, "5 to 25.")]
)
def test_a_step_is_told_on_the_scale_that_people_read(keys, levels):
    data = pd.DataFrame(
        {"dead": [4, 6] * 4 + [24, 26] * 4, "animals": 50, "start": [f"{2005 + n}-06-01" for n in range(16)]}
    )
    assert f"from a mean of {levels}" in page_of(report_of(keys | {"date": "start"}, data)).text


def test_a_liver_does_not_take_the_decimals_of_an_adrenal_gland():
    table = rats().assign(unit="g")
    liver, gland = (table["weight"] / 30).round(3), (table["weight"] / 4000).round(4)
    data = pd.concat([table.assign(organ="Liver", weight=liver), table.assign(organ="Gland", weight=gland)])
    text = page_of(report_of(WEIGHT | {"by": "organ"}, data)).text
    assert f"{liver.mean():.3f} ± {liver.std():.3f} " in text and f"{gland.mean():.4f} ± {gland.std():.4f} " in text

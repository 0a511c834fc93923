"""Layouts that keys declare, and the warnings that lead to them."""

import pytest

from predint_lib.reading.survey import survey
from tests.reading.files import xlsx_file
from tests.reading.studies import ALT, TUMOURS, rows_of, run, save

pytestmark = pytest.mark.usefixtures("folder")
both_formats = pytest.mark.parametrize("name", ["lab.csv", "lab.xlsx"])


@both_formats
@pytest.mark.parametrize(
    "text",
    [
        "study,ALT / A,1 / B,2 / ALT,study / 3,C / 4,D",
        "study,ALT / A,1 / B,2 /  / Exported on Monday / study,sex,ALT,note / C,M,3, / D,F,4,x / Total,,7,",
        "study,sex,ALT / A,M,1 / B,F,2 / Study,ALT / C,3 / D,4",
        "Endpoint,ALT / Year,2020 / study,ALT / A,1 / B,2 / study,ALT / C,3 / D,4",
    ],
)
def test_each_export_is_read_under_its_own_header(text, name):
    found = run(ALT, data=save(name, text))
    assert (found.labels("study"), found.values, found.warnings) == (list("ABCD"), [1, 2, 3, 4], [])


@pytest.mark.parametrize("start", ["Studie,GPT / A,1 / B,2 / C,3", "A,1 / B,2 / C,3"])
def test_data_above_the_header_is_named(start):
    assert run(ALT, data=save("lab.csv", f"{start} / study,ALT / D,4")).warnings == ["rows_above_header"]


def test_facts_above_the_header_are_no_data():
    text = "Report:,17 / Year,2020 / Animals,50 / study,ALT / D,4"
    assert run(ALT, data=save("lab.csv", text)).warnings == []


@both_formats
@pytest.mark.parametrize(
    ("text", "sections"),
    [
        ("study,ALT / Males, / S1,1 / S2,2 / Females, / S1,3", ["Males", "Males", "Females"]),
        ("Males / study,ALT / S1,1 / S2,2 /  / Females / study,ALT / S1,3", ["Males", "Males", "Females"]),
        ("study,ALT / Rats: / North,1 / South,2 / Mice: / North,3", ["Rats", "Rats", "Mice"]),
        ("study,ALT / 2019 / S1,1 / S9, / S2,2 / 2020 / S1,3", ["2019", "2019", "2020"]),
        ("no,study,ALT,by / 1,M,,x / 2,S1,1,x / 3,S2,2,x / 4,F,,x / 5,S1,3,x", ["M", "M", "F"]),
        ("study,lab,ALT / Sex:,M, / S1,x,1 / S2,x,2 / Sex:,F, / S1,x,3", ["M", "M", "F"]),
        ("study,ALT / # males / S1,1 / S2,2 / # females / S1,3", ["males", "males", "females"]),
        ("Males,study,ALT / a,S1,1 / b,S2,2 / Females,study,ALT / c,S1,3", ["Males", "Males", "Females"]),
        (",study,ALT / TA98,, / ,1,1 / ,2,2 / TA100,, / ,1,3", ["TA98", "TA98", "TA100"]),
        ("study,ALT / Rat / M / S1,1 / F / S1,2 / Mouse / M / S1,3", ["Rat / M", "Rat / F", "Mouse / M"]),
    ],
)
def test_headings_become_a_column(text, sections, name):
    first = run(ALT, data=save(name, text))
    assert "section_headings" in first.warnings
    found = run(ALT | first.advised("sections", "by"), data=name)
    assert (found.labels("section"), found.values, found.warnings) == (sections, [1, 2, 3], [])


def test_a_heading_among_numbers_leads_to_the_key():
    first = run(ALT, formula="ALT ~ 1", data=save("lab.csv", "ALT,study / 1,S1 / Positive control, / 30,S1"))
    assert first.advised("sections") == {"sections": "section"}


@pytest.mark.parametrize(
    "text",
    [
        "study,ALT / S1,1 / S2, / S3,2",
        "study,ALT / S1, / S2,1 / S3, / S4,2",
        "study,ALT / North,1 / South, / West,2",
        "no,study,ALT / 1,North, / 2,North,1 / 3,South, / 4,South,2",
        "study,ALT / S1,1 / # a new balance / S3,2",
        "study,ALT / Controls / S1,1 / S3,2",
        "Controls / study,ALT / S1,1 / Controls / study,ALT / S3,2",
    ],
)
def test_a_label_without_values_and_a_title_are_no_sections(text):
    assert run(ALT, data=save("lab.csv", text)).warnings == []


@both_formats
@pytest.mark.parametrize(
    "text",
    [
        "study,Male,,Female, / ,tumours,animals,tumours,animals / A,1,50,2,49 / B,3,48,4,47",
        "Title / ,Male,Male,Female,Female, / study,tumours,animals,animals,tumours,note / A,1,50,49,2,x / B,3,48,47,4,",
        "Facts,,Male,,Female, / study,lab,tumours,animals,tumours,animals / A,x,1,50,2,49 / B,y,3,48,4,47",
    ],
)
def test_blocks_under_an_upper_header_are_stacked(text, name):
    first = run(TUMOURS, data=save(name, text))
    found = run(TUMOURS | first.advised("upper_headers", "by"), data=name)
    assert found.history[["label: block", "label: study", "value", "size"]].to_numpy().tolist() == [
        ["Male", "A", 1, 50],
        ["Male", "B", 3, 48],
        ["Female", "A", 2, 49],
        ["Female", "B", 4, 47],
    ]
    assert survey(name).keys == {"upper_headers": ["block"]}


def test_two_upper_headers():
    text = ",Rat,,Mouse, / ,M,F,M,F / study,ALT,ALT,ALT,ALT / A,1,2,3,4"
    found = run(ALT, data=save("lab.csv", text), upper_headers=["species", "sex"], by=["species", "sex"])
    assert found.labels("species") == ["Rat", "Rat", "Mouse", "Mouse"]
    assert (found.labels("sex"), found.values) == (list("MFMF"), [1, 2, 3, 4])


def test_a_block_that_lacks_a_column_is_named():
    text = "study,Male,,Female / ,tumours,animals,tumours / A,1,50,2"
    assert (
        "under 'Female', has no column 'animals'" in run(TUMOURS, data=save("a.csv", text), upper_headers="sex").error
    )


@pytest.mark.parametrize("merged", [False, True])
def test_the_other_columns_under_one_header_become_replicates(merged):
    rows = rows_of("study,colonies,, / A,11,12,13 / B,14,15,16")
    save("lab.xlsx", xlsx_file(rows, lambda sheet: merged and sheet.merge_range(0, 1, 0, 3, "colonies")))
    keys = {"data": "lab.xlsx", "type": "count", "count": "colonies", "cluster": "study"}
    first = run(keys)
    assert first.warnings == ["unnamed_columns"]
    found = first.fixed()
    assert (sorted(found.values), found.warnings, len(found.limits())) == ([11, 12, 13, 14, 15, 16], [], 1)


@both_formats
def test_a_transposed_table_names_its_columns(name):
    text = "Controls /  / study,S1,S2,S3,S4,Total / tumours,1,2,{},4,10 / animals,50,50,50,50,200"
    first = run(TUMOURS, data=save(name, text.format(3)))
    assert run(TUMOURS | first.advised("transposed"), data=name).values == [1, 2, 3, 4]
    assert survey(name).keys == {"transposed": True}
    assert (
        f"{name}, column D, column 'tumours'" in run(TUMOURS, data=save(name, text.format("x")), transposed=True).error
    )


def test_labels_are_filled_down_but_not_from_a_total_or_another_file():
    save("in/a.csv", "study,ALT / A,1 / ,2 / Mean,1.5 / 〃,6 / B,4 / '',5")
    save("in/b.csv", "study,ALT / ,7 / C,8")
    found = run(ALT, data="in", fill_down="study")
    assert (found.labels("study"), found.warnings[-1]) == (list("AAABBC"), "blank_label")


def test_a_plain_future_file_goes_with_a_history_in_another_layout():
    save("lab.csv", "study,S1,S2 / tumours,1,2 / animals,50,50")
    future = {"data": save("new.csv", "study,tumours,animals / S3,7,40")}
    table = run(TUMOURS, data="lab.csv", transposed=True, future=future).table
    assert table[["role", "value", "size"]].to_numpy().tolist()[1:] == [["history", 2, 50], ["future", 7, 40]]
    save("lab.csv", "study,S1,S2 / ALT,1,2")
    table = run(ALT, data="lab.csv", transposed=True, future={"data": save("new.csv", "study,ALT / S3,7")}).table
    assert table["value"].tolist() == [1, 2, 7]


def test_a_respelt_second_header_is_not_mended_by_leaving_it_out():
    text = "study,tumours,animals / A,1,50 / study,animals,tumors / B,50,50"
    assert "looks like another header" in run(TUMOURS, data=save("lab.csv", text)).error
    left_out = run(TUMOURS, data="lab.csv", exclude=[{"where": {"study": "study"}, "reason": "a header"}])
    assert left_out.warnings == ["unfit_header"]


def test_too_few_rows_for_the_upper_headers():
    assert "fewer header rows" in run(ALT, data=save("lab.csv", "study,ALT"), upper_headers="sex").error


@both_formats
def test_every_column_of_an_outline_is_filled_down_but_a_remark_beside_it_is_not(name):
    text = (
        "study,lab,strain,S9,remark,dose,count / A,X,TA98,-,late,0,20 / ,,,,,50,22 / ,,TA98,+,,0,30 / ,,,,,50,31 / "
        "B,Y,TA98,-,,0,21 / ,,,,,50,23 / ,,TA98,+,,0,32 / ,,,,,50,33"
    )
    assert survey(save(name, text)).keys == {"fill_down": ["study", "lab", "strain", "S9"]}

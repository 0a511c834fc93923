"""The documents that people sign, made by the commands and held against the result files and the data."""

import io
import math
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from predint_lib.report.export import export_files
from tests.designs import KEYS, lives, studies, with_positives
from tests.dosed import dose_groups
from tests.lab import read_limits
from tests.report.cases import BINOMIAL, Page, case, mice, report_of, word_tables, word_text
from tests.report.test_word import laboratory_template

NUMBER = re.compile(r"[\d,]*\.?\d+")
AMES = KEYS | {
    "type": "count",
    "count": "colonies",
    "group": ["treatment", "dose"],
    "control": {"treatment": "Vehicle"},
    "positive": {"treatment": "Positive control"},
    "labels": {"colonies": "Revertants", "dose": "Dose (µg/plate)"},
    "method": "asymptotic",
}
CANCER = KEYS | {"type": "binomial", "events": "tumour", "animal": "animal", "survival": {"day": "day_of_death"}}
ORGANS = KEYS | {"type": "continuous", "formula": "`weight (g)` ~ (1|study)", "by": "sex", "method": "asymptotic"}
ORGANS |= {"group": "group", "dose": "dose", "control": {"group": "Vehicle"}}


def organs():
    data = dose_groups(9).rename(columns={"weight": "weight (g)"})
    return data.assign(route=np.where(data["study"] == "S9", "diet", "gavage"), strain="Wistar")


def agrees(text, *values):
    """The numbers in the text are these values, each rounded to the digits that it is written with."""
    written = NUMBER.findall(text)
    assert len(written) == len(values), text
    for number, value in zip(written, values, strict=True):
        assert abs(float(number.replace(",", "")) - value) <= 0.5001 * 10.0 ** -len(number.partition(".")[2]), text


def whole_limits(row, size, per=1):
    return math.ceil(row["lower"]) * per / size, math.floor(row["upper"]) * per / size


def exported(lab, name):
    lab.run()
    lab.predint("export")
    return (lab.results / f"exports/{name}.docx").read_bytes(), read_limits(lab.results / "limits.csv")


def assessed(lab, label):
    lab.predint("assess", label)
    folder = lab.results / "assessments" / label
    rows = pd.read_csv(folder / "assessment.csv").to_dict("records")
    return (folder / "report.docx").read_bytes(), Page((folder / "report.html").read_bytes()), rows


def test_the_ames_table_has_both_controls_per_plate_with_the_numbers_of_the_data_and_of_limits_csv(quick):
    data = with_positives()
    content, limits = exported(quick.add("ames", data, **AMES), "ames")
    overs, heads, row = word_tables(content)["Historical controls: Revertants"]
    assert overs == ["Negative control, 2005-06 to 2017-06", "Positive control, 2005-06 to 2017-06"]
    assert heads[:6] == ["Studies", "Plates", "Mean ± SD per plate", "Range per plate", "Limits per plate", "Treatment"]
    assert row[5] == "10 µg/plate"
    (sheet_row,) = pd.read_excel(quick.results / "exports/ames.xlsx", engine="openpyxl").to_dict("records")
    for at, cells, treatment, side in ((0, row, "Vehicle", "Negative"), (1, row[6:], "Positive control", "Positive")):
        means = data[data["treatment"] == treatment].groupby("study")["colonies"].mean()
        numbers = (13, 39, means.mean(), means.std(), means.min(), means.max(), *whole_limits(limits.iloc[at], 3))
        agrees(" ".join(cells[:5]), *numbers)
        own = [cell for head, cell in sheet_row.items() if head.startswith(side) and not isinstance(cell, str)]
        assert own == pytest.approx(numbers)
    assert "exposure" not in word_text(content) and "colonies" not in word_text(content)


def test_measurements_have_their_header_s_unit_and_the_numbers_of_the_data_and_of_limits_csv(quick):
    data = organs()
    content, limits = exported(quick.add("organs", data, **ORGANS, future={"mean_of": 6}), "organs")
    heads, *rows = word_tables(content)["Historical controls: weight"]
    assert heads[4:8] == ["Mean ± SD (g)", "Range (g)", "Range of the studies’ means", "Limits (g)"]
    for row, (sex, own), (_, limit) in zip(
        rows, data.query("group == 'Vehicle'").groupby("sex"), limits.iterrows(), strict=True
    ):
        values, means = own["weight (g)"], own.groupby("study")["weight (g)"].mean()
        assert row[:2] == [sex, "2008-06 to 2016-06"]
        described = (values.mean(), values.std(), values.min(), values.max(), means.min(), means.max())
        agrees(" ".join(row[2:8]), 9, 54, *described, limit["lower"], limit["upper"])
        assert {len(number.partition(".")[2]) for number in NUMBER.findall(" ".join(row[4:8]))} == {1}


def group_rows(content):
    """The rows of the tables of groups, by their headings."""
    found = []
    for caption, (heads, *rows) in word_tables(content).items():
        if caption.startswith("The groups"):
            found += [dict(zip(heads, row, strict=True)) for row in rows if len(row) > 1]
    return found


def check_tests(rows, expected):
    trends = iter(
        dict.fromkeys((row["series"], row["p_trend"], row["trend"]) for row in expected if row["p_trend"] >= 0)
    )
    groups, lines = [row for row in rows if row["Group"] != "Trend with dose"], []
    lines += [(row, *next(trends)[1:]) for row in rows if row["Group"] == "Trend with dose"]
    for row, own in zip(groups, expected, strict=True):
        assert (row["Verdict"] == "Inside") == own["cover"]
        lines += [(row, own["p_control"], own["direction"])] * (own["p_control"] >= 0)
        if row.get("Fold"):
            agrees(row["Fold"], own["fold"])
    for row, p, direction in lines:
        assert row["Change"] == (direction if isinstance(direction, str) else "")
        assert p < 0.001 if row["p"] == "<0.001" else not agrees(row["p"], p)
    return zip(groups, expected, strict=True)


def test_an_assessment_shows_survival_and_the_raw_and_adjusted_rates_of_assessment_csv(quick):
    data = studies(lives)
    content, page, expected = assessed(quick.add("cancer", data, **CANCER), "N")
    survivors = data.query("study == 'N' and day_of_death >= 723").groupby("dose").size()
    for row, own in check_tests(group_rows(content), expected):
        size = own["adjusted_size"] if "Survived" in row else own["size"]
        agrees(row["Limits (%)"], *whole_limits(own, size, 100))
        if "Survived" in row:
            agrees(row["Survived"], survivors.get(own["dose"], 0), 50)
            agrees(row["Affected / examined (%)"], own["observed"], 50, 2 * own["observed"])
            agrees(f"{row['Adjusted size']} {row['Adjusted rate (%)']}", size, 100 * own["observed"] / size)
        else:
            agrees(f"{row['Affected / examined']} {row['Rate (%)']}", own["observed"], 50, 2 * own["observed"])
    on_page = [[" ".join(cell.removeprefix("◆").split()) for cell in cells] for cells in page.rows]
    assert all([" ".join(cell.split()) for cell in row.values()] in on_page for row in group_rows(content))
    assert "poly-3" in word_text(content) and "Mortality" in page.text


def test_an_assessment_opens_with_both_controls_and_counts_no_positive_control_as_a_dose(quick):
    leave_out = {"leave_out": [{"where": {"dose": 30}, "reason": "Toxic"}]}
    content, page, expected = assessed(quick.add("ames", with_positives(), **AMES, tests=leave_out), "N")
    (caption, (_, _, row)), *_ = word_tables(content).items()
    negative, positive = expected[0], expected[-1]
    assert caption == "Validity of the controls" and row[-1].startswith("Yes")
    agrees(" ".join(row[1:3]), negative["observed"] / 3, *whole_limits(negative, 3))
    agrees(" ".join([*row[5:7], row[-1]]), positive["observed"] / 3, *whole_limits(positive, 3), positive["fold"])
    rows = group_rows(content)
    for own, values in check_tests(rows, expected[:-1]):
        agrees(f"{own['Plates']} {own['Count per plate']}", 3, values["observed"] / 3)
    assert [each["Group"] for each in rows] == ["Vehicle", "10 µg/plate", "30 µg/plate", "Trend with dose"]
    assert rows[2]["p"] == "not tested" and rows[2]["p with all doses"]
    for text in (word_text(content), page.text):
        assert ("Outside: Revertants" in text) == (not (negative["cover"] and positive["cover"]))
        assert "of 2 dosed groups" in text and "Chance alone would put up to 0.1 outside" in text
        assert "30 µg/plate. Left out of the tests: Toxic." in text
        assert not re.search("mutagenic|complian|is (positive|negative)", text)


def test_a_positive_control_s_warning_counts_for_its_endpoint(quick):
    table = with_positives()
    table = table[table["study"].isin([*table["study"].unique()[:4], "N"])]
    _, page, rows = assessed(quick.add("ames", table, **AMES), "N")
    assert rows[0]["status"] == rows[-1]["status"] == "warning" and "1 endpoint has open warnings" in page.text


def test_an_endpoint_without_limits_is_not_judged_and_never_inside(quick):
    content, page, _ = assessed(quick.add("organs", organs(), **ORGANS), "S1")
    for text in (word_text(content), page.text):
        assert "No dosed group could be judged against the history." in text
        assert "Not judged" in text and "Inside" not in text and "outside its limits in 0" not in text


def test_the_documents_and_the_page_defend_the_history_without_a_line_of_config(quick):
    data = organs()
    data.loc[data["study"] == "S2", "weight (g)"] += 60
    rules = [{"where": {"study": "S3", "animal": f"Vehicle{at}"}, "reason": f"Spilt {at}"} for at in range(9)]
    keys = {"where": {"strain": "Wistar", "dose": {"to": 100}}, "window": {"last": 7}, "exclude": rules}
    quick.add("organs", data, **ORGANS, **keys, unconfirmed=True, future={"where": {"study": "S9"}, "mean_of": True})
    export, _ = exported(quick, "organs")
    content, page, _ = assessed(quick, "S9")
    checksum = re.search("[0-9a-f]{64}", (quick.results / "studies/organs/report.html").read_text())[0]
    for text in (word_text(export), word_text(content), page.text):
        assert "where strain is “Wistar” and dose is at most 100" in text
        assert "controls are the rows where group is “Vehicle”" in text and "the latest 7 control groups" in text
        assert all(f"animal is “Vehicle{at}” Spilt {at} S3" in text for at in range(9))
        assert "Route diet gavage (7) None" in text and "Strain Wistar Wistar (7) all" in text
        assert re.search(r"High.{0,30}Inside above S2 ", text) and "without a new bootstrap" in text
        assert checksum in text and "predint-lib" in text and "Study director" in text
        assert text.count("Unconfirmed draft") == 1 and text.index("Unconfirmed draft") < 400
        assert "Warning." in text
    for text in (word_text(export), word_text(content)):
        assert not re.search(r"`|\{|What to do|unconfirmed", text)


def test_users_text_stays_text_in_both_documents_and_the_workbook(quick):
    odd = "<w:p/>&=1+1\x07"
    data = organs().replace({"sex": {"F": odd}, "group": {"High": odd}, "study": {"S3": odd}, "route": {"diet": odd}})
    rule = {"where": {"study": odd}, "reason": odd}
    quick.add("organs", data, **ORGANS, title=odd, labels={"sex": odd}, exclude=[rule])
    for content in (exported(quick, "organs")[0], assessed(quick, "S9")[0]):
        assert word_text(content).count("<w:p/>&=1+1␇") >= 5
    book = openpyxl.load_workbook(quick.results / "exports/organs.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}


@pytest.mark.slow
def test_libreoffice_opens_each_kind_of_document_with_no_empty_page_and_no_broken_number(quick, tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.fail("This test needs LibreOffice and Poppler: apt-get install libreoffice-writer poppler-utils")
    quick.add("ames", with_positives(), **AMES).add("cancer", studies(lives), **CANCER)
    quick.write("lab.docx", laboratory_template())
    quick.predint("export")
    quick.predint("assess", "N", "--template", "lab.docx")
    documents = sorted(quick.results.rglob("*.docx"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path / "pdf", *documents]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    assert len(documents) == 3
    for path in documents:
        text = subprocess.check_output(["pdftotext", "-layout", tmp_path / f"pdf/{path.stem}.pdf", "-"], text=True)
        *pages, _ = text.split("\f")
        for number, page in enumerate(pages, 1):
            assert f"Page {number} of {len(pages)}" in page and len(page.split()) > 15
            assert ("Simulated laboratory" in page) == (path.stem == "report")
        content, words = path.read_bytes(), set(text.split())
        cells = (cell for table in word_tables(content).values() for row in table for cell in row)
        assert {word for cell in cells for word in cell.split() if NUMBER.fullmatch(word)} <= words
        assert text.count("Figure ") == len(docx.Document(io.BytesIO(content)).inline_shapes) > 0


def test_of_many_endpoints_the_table_has_all_and_the_charts_go_to_those_outside():
    new = pd.DataFrame({"test": [f"T{at}" for at in range(30)], "dead": [45, 44, *[14] * 28], "animals": 50})
    keys = BINOMIAL | {"by": "test", "method": "asymptotic"}
    content = export_files(report_of(keys, pd.concat(mice(test=name) for name in new["test"]), new))["docx"]
    assert [row[0] for row in word_tables(content)["Historical controls: dead"][1:]] == list(new["test"])
    assert re.findall(r"Control chart: (T\d+)", word_text(content)) == ["T0", "T1"]


def test_a_weak_a_lone_and_a_missing_positive_control_are_each_counted_as_such(quick):
    table = pd.concat([with_positives().assign(strain=name) for name in "ABCD"], ignore_index=True)
    is_new, is_positive = table["study"] == "N", table["treatment"] == "Positive control"
    table.loc[is_new & (table["strain"] == "B"), "colonies"] = 20 + 2 * is_positive
    table = table[~(is_new & (table["strain"] == np.where(is_positive, "D", "C")))]
    content, page, _ = assessed(quick.add("ames", table, **AMES, by="strain"), "N")
    for text in (word_text(content), page.text):
        assert "above the negative one in 2 of 2 cases (at least 1.1-fold). In 1 case, the positive control has" in text
        assert "1 endpoint has no positive control with a value." in text


def test_a_control_group_that_has_only_a_number_is_called_the_control(quick):
    table = studies(lives).assign(group=lambda rows: rows["dose"].map({0: 1, 10: 2, 30: 3}))
    content, page, _ = assessed(quick.add("cancer", table, **CANCER | {"group": "group", "dose": "dose"}), "N")
    assert "1, control" in word_text(content) and "1, control" in page.text


def test_the_methods_name_the_end_of_a_study_in_its_own_unit(quick):
    table = studies(lives).eval("week_of_death = day_of_death // 7").drop(columns="day_of_death")
    keys = CANCER | {"survival": {"day": "week_of_death", "end": 104}}
    text = word_text(assessed(quick.add("cancer", table, **keys), "N")[0])
    assert "before the terminal kill (week of death: 104)" in text.casefold()


def test_unequal_survival_is_said_beside_the_tests_that_it_spoils(quick):
    content, page, _ = assessed(quick.add("cancer", studies(lives), **CANCER | {"survival": None}), "N")
    for text in (word_text(content), page.text):
        assert text.index("Survival differs between the groups") < text.index("Each group is judged at its own size")


@pytest.mark.parametrize(
    ("name", "limits"),
    [("covariate", "vary with the covariate"), ("censored", "from below 190 to"), ("two_units", "no limits")],
)
def test_the_table_gives_no_number_that_the_history_cannot_tell(name, limits):
    heads, row, *_ = word_tables(export_files(case(name))["docx"])["Historical controls: weight"]
    assert any(cell.startswith(limits) for cell in row)
    assert any(head.startswith("Mean") for head in heads) == (name == "covariate")


@pytest.mark.parametrize(
    ("at_least", "said"),
    [
        ("mild", "Only findings graded mild or above"),
        (["minimal", "mild"], "each of these grades up: minimal and mild"),
    ],
)
def test_a_document_says_from_which_grade_findings_were_counted(at_least, said, quick):
    animals = [("Normal", ""), ("Necrosis", "minimal"), ("Necrosis", "mild"), ("Normal", "")]
    rows = [(f"S{study}", number, *found) for study in range(5) for number, found in enumerate(animals)]
    keys = {"type": "binomial", "findings": "finding", "cluster": "study", "animal": "animal", "method": "asymptotic"}
    grade = {"column": "grade", "order": ["minimal", "mild"], "at_least": at_least}
    quick.add("liver", pd.DataFrame(rows, columns=["study", "animal", "finding", "grade"]), **keys, grade=grade)
    quick.predint("export")
    assert said in word_text((quick.results / "exports" / "liver.docx").read_bytes())

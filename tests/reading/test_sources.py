"""Many files and many sheets as one table."""

import gzip
import hashlib
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from predint_lib.analysis import cleaned
from predint_lib.reading.files import ChangedFileError, Contents, checksum
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.sources import FrameSource
from tests.lab import Lab, read_limits
from tests.reading.files import dates, numbers, text_file, workbook, zip_file
from tests.reading.studies import ALT, rows_of, run, save
from tests.shared import ROOT

pytestmark = pytest.mark.usefixtures("folder")
PLAIN = {"type": "continuous", "formula": "ALT ~ 1"}


def test_each_file_is_detected_on_its_own_and_columns_match_by_name():
    save("in/a.csv", b'study,ALT,day\nA,"1,234",03/15/2020\nA,987.5,03/04/2020\n')
    save("in/b.txt", "Export\nalt ;Day;Study;Prüfer\n1.234;15/03/2021;B;x\n987,5;03/04/2021;B;y\n".encode("cp1252"))
    save("in/old/c.xlsx", [["day", "study", "ALT"], [date(2019, 1, 2), "C", 1000.125]])
    found = run(ALT, data="in", date="day")
    assert found.values == [1234, 987.5, 1234, 987.5, 1000.125]
    assert found.history["date"].tolist() == ["2020-03-15", "2020-03-04", "2021-03-15", "2021-04-03", "2019-01-02"]
    archived = cleaned.from_csv(cleaned.to_csv(found.table))[["file", "sheet", "row"]].to_numpy().tolist()
    assert archived[1:] == [["in/a.csv", "", 3], ["in/b.txt", "", 3], ["in/b.txt", "", 4], ["in/old/c.xlsx", "Data", 2]]
    assert found.account.files[0].checksums["in/b.txt"] == checksum("in/b.txt")


def test_a_file_that_leaves_its_dates_open_follows_the_others():
    save("in/a.csv", "ALT,day / 1,03/04/2020")
    save("in/b.csv", "ALT,day / 2,25/04/2020")
    assert run(PLAIN, data="in", date="day").history["date"].tolist() == ["2020-04-03", "2020-04-25"]


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        ("in", ["S1/lb.csv", "S2/lb.csv", "x[1].csv"]),
        ("in/**/lb.csv", ["S1/lb.csv", "S2/lb.csv"]),
        (["in/S1", "in/S2/lb.csv", "in/S1/lb.csv"], ["in/S1/lb.csv", "in/S2/lb.csv"]),
        ("in/x[1].csv", ["x[1].csv"]),
    ],
)
def test_the_column_file_tells_all_files_apart(data, labels):
    for number, name in enumerate(["S1/lb.csv", "S2/lb.csv", "x[1].csv"]):
        save(f"in/{name}", [["ALT"], [number]])
    for name in ("~$lb.csv", ".~lock.lb.csv#", "Thumbs.db", ".git/lb.csv"):
        save(f"in/S1/{name}", b"\0")
    assert run(PLAIN, data=data, cluster="file").labels("file") == labels


def test_own_columns_keep_their_meaning():
    save("in/a.xlsx", "file,sheet,replicate,a,b / F,S,R,1,2")
    found = run(
        PLAIN, data="in", sheet="*", formula="value ~ 1", replicates=["a", "b"], by=["file", "sheet", "replicate"]
    )
    assert [found.labels(name) for name in ("file", "sheet", "replicate")] == [["F"] * 2, ["S"] * 2, ["R"] * 2]


@pytest.mark.parametrize("joined", [False, True])
def test_a_file_that_lacks_a_column_fails_the_study_by_name(joined):
    save("in/a.csv", "study,ALT / A,1")
    save("in/b.csv", "study,ALAT / B,2")
    join = {"data": save("facts.csv", "study,lab / A,x / B,x"), "key": "study"} if joined else None
    assert run(ALT, data="in", join=join).error.startswith("in/b.csv has no column 'ALT'")


def test_messages_name_file_sheet_and_row():
    save("in/a.csv", "study,ALT / A,1 / A,")
    save("in/b.xlsx", workbook({"2019": rows_of("study,ALT / B,2"), "2020": rows_of("study,ALT / C,3 / C,oops")}))
    assert run(ALT, data="in", sheet="*").error.startswith("in/b.xlsx, sheet '2020', row 3, column 'ALT': 'oops'")
    mended = run(ALT, data="in", sheet="*", recode=[{"where": {"ALT": "oops"}, "set": {"ALT": ""}}])
    assert mended.account.files[0].fates[0].where == "in/a.csv, row 3; in/b.xlsx, sheet '2020', row 3"


def test_the_studys_other_files_and_sheets_are_no_history():
    book = {"A": rows_of("study,ALT / A,1"), "B": rows_of("study,ALT / B,2"), "New": rows_of("study,ALT / N,9")}
    save("lab.xlsx", workbook({"Cover": [["Simulated"]], **book}))
    assert run(ALT, data="lab.xlsx", sheet="*", future={"data": "lab.xlsx", "sheet": "New"}).values == [1, 2]
    save("in/a.csv", book["A"])
    assert run(ALT, data="in/*.csv", future={"data": save("in/new.csv", book["New"])}).values == [1]


def test_a_pattern_names_the_sheets_of_numbers_that_it_passes_over():
    save("lab.xlsx", workbook({"A": rows_of("study,ALT / A,1"), "B": rows_of("Studie,GPT / B,2 / B,3 / B,4")}))
    assert run(ALT, data="lab.xlsx", sheet="*").warnings == ["sheet_passed_over"]


@pytest.mark.parametrize(
    ("other", "warns"),
    [
        ("study,animal,ALT / B,1,2", True),
        ("Study no,animal,ALT / B,1,2", True),
        ("study,animal,ALAT (U/l) / B,1,2", True),
        ("study,strain,vehicle / A,Wistar,water", False),
        ("name,meaning / ALT,an enzyme", False),
        ("study,animal,ALT", False),
    ],
)
def test_another_sheet_with_a_like_table_is_named(other, warns):
    sheets = {"Data": rows_of("study,animal,ALT / A,1,1"), "Other": rows_of(other)}
    save("lab.xlsx", workbook(sheets, lambda sheet: sheet.hide()))
    assert run(ALT, data="lab.xlsx").warnings == ["sheet_passed_over"] * warns
    assert run(ALT, data="lab.xlsx", sheet="Data").warnings == []


def test_an_archive_is_read_like_a_folder():
    members = {"b.csv.gz": gzip.compress(b"ALT\n2\n"), "a.csv": b"ALT\n1\n", "__MACOSX/._a.csv": b"\0"}
    found = run(PLAIN, data=save("in.zip", zip_file(members)), cluster="file")
    assert (found.labels("file"), found.history["file"].tolist()[0]) == (["a.csv", "b.csv.gz"], "in.zip/a.csv")


def test_many_files_with_one_fault_give_few_notes():
    for number in range(30):
        save(f"in/{number}.csv", text_file([["study", "ALT"], [f"S{number}", 1], ['"', number]]))
    found = run(ALT, data="in")
    assert found.warnings == ["ditto_marks"] * 3
    assert "27 more places" in found.said


def test_an_empty_folder_is_refused(folder):
    (folder / "in").mkdir()
    assert run(PLAIN, data="in").error.startswith("There is no data file in in.")


def test_contents_are_held_to_the_plan():
    planned = {save("a.csv", b"ALT\n1\n"): hashlib.sha256(b"ALT\n1\n").hexdigest()}
    assert dict(Contents(["a.csv"], planned)) == {"a.csv": b"ALT\n1\n"}
    with pytest.raises(ChangedFileError, match=r"b\.csv"):
        Contents(["a.csv", "b.csv"], planned)
    save("a.csv", b"ALT\n2\n")
    with pytest.raises(ChangedFileError, match=r"a\.csv"):
        Contents(["a.csv"], planned)["a.csv"]


def test_files_are_listed_without_numpy():
    code = (
        "import sys; from predint_lib.config.schema import Study\n"
        "print(len(Study(data='data', type='count', count='n').files) > 1, {'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "True set()"


@pytest.mark.slow
def test_a_night_sees_a_file_come_and_go(folder):
    lab = Lab(folder)
    lab.config["studies"]["s"] = ALT | {"data": "in", "method": "asymptotic", "max_loss": 0.5}

    def history_rows():
        lab.run()
        return read_limits(lab.results / "limits.csv")["n_history"].item()

    for number in range(6):
        save(f"in/S{number}.csv", [["study", "ALT"], *([f"S{number}", 40 + number + each] for each in (0.1, 1.5, 4))])
    assert history_rows() == 18
    save("in/~$S6.xlsx", b"\0")
    save("in/S6.xlsx", [["ALT", "study"], [41, "S6"], [44, "S6"]])
    assert history_rows() == 20
    (folder / "in" / "S0.csv").unlink()
    assert history_rows() == 17
    lab.predint("verify", max((lab.results / "archive").glob("2*")))


@pytest.mark.parametrize(
    ("patterns", "kept"),
    [
        (["old"], [1, 2]),
        (["in/old/"], [1, 2]),
        (["old/**"], [1, 2]),
        (["b [1].csv"], [1, 3, 4]),
        (["a.csv"], [2, 4]),
        (["in/a.csv", "**/deep/*.csv"], [2, 3]),
        (["old\\a.csv"], [1, 2, 4]),
    ],
)
@pytest.mark.parametrize("data", ["in", "in/**/*.csv"])
def test_skipped_files_are_left_out_and_listed(data, patterns, kept):
    files = {1: "in/a.csv", 2: "in/b [1].csv", 3: "in/old/a.csv", 4: "in/old/deep/c.csv"}
    for value, name in files.items():
        save(name, [["ALT"], [value]] if value in kept else b"%PDF-")
    found, left_out = run(PLAIN, data=data, skip_files=patterns), [files[each] for each in files if each not in kept]
    assert (found.values, found.warnings, found.study.source.skipped) == (kept, [], left_out)
    assert [row[0] for row in found.account.listings[0].rows] == left_out


def test_files_in_an_archive_can_be_skipped():
    save("in.zip", zip_file({"a.csv": b"ALT\n1\n", "docs/report.pdf": b"%PDF-"}))
    found = run(PLAIN, data="in.zip", skip_files="*.pdf")
    assert (found.values, found.account.listings[0].rows) == ([1], [["in.zip/docs/report.pdf", "*.pdf"]])


def test_a_pattern_that_skips_nothing_or_everything_is_reported():
    save("in/a.csv", "ALT / 1")
    first = run(PLAIN, data="in", skip_files=["in", "b.csv"])
    assert (first.warnings, first.fixed().warnings, first.fixed().values) == (["idle_value"], [], [1])
    assert "leaves out every file" in run(PLAIN, data="in", skip_files="*.csv").error


def test_a_dataframe_is_read_like_a_file():
    frame = pd.DataFrame(
        {
            "y": pd.array([41.2, None, 1.234], "Float32"),
            "day": pd.to_datetime(["2020-01-02", None, "2021-03-04"]),
            "lab": pd.Categorical([" A", None, "B"]),
            "other": [[1], [2], None],
        },
        index=pd.Index([7, 8, 9], name="study"),
    )
    request = ColumnRequest(["study", "y"], labels=["study"])
    table = FrameSource(frame).read({}, ReadOptions(fill_down=("lab",)), request)
    assert (numbers(table, "y")[::2], dates(table, "day")[:2]) == ([41.2, 1.234], [date(2020, 1, 2), None])
    assert (table.labels("lab").tolist(), table.labels("study").tolist()) == (list("AAB"), list("789"))
    assert table.place(table.keys[1]) == "data, row 3"

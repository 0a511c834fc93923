import pytest

from predint_lib.errors import InputError
from tests.reading.files import read


def table_of(lines, labels=""):
    lines = lines.split(" / ")
    return read("\n".join(lines) + "\n", *lines[0].split(","), labels=labels.split())


@pytest.mark.parametrize(
    ("lines", "labels", "rows"),
    [
        ("study,y / A,1 / B,2 / Total,3", "study", [4]),
        ("study,plate,y / A,P1,24 / A,P2,19 / A,Mean,22 / B,P1,30 / B,P2,33 / B,Mean,32", "study", [4, 7]),
        (
            "study,y / A,1 / B,2 / Mean,1.5 / Mean + 2SD,2.9 / Mean - 2SD,0.1 / Lower limit,0 / UCL,3",
            "",
            [4, 5, 6, 7, 8],
        ),
        ("study,y / A,1 / B,2 / C,5 / N,3 / Min,1 / Max,5", "", [5, 6, 7]),
        ("study,y,n / A,1,50 / B,2,50 / C,5,50 / Pooled,8,150", "", [5]),
        ("study,y / A,1 / B,2 / TOTAL:,99", "study", [4]),
        ("study,y / Total,10 / A,1 / B,2 / C,7", "study", [2]),
        ("study,y / A,1 / B,2 / N,2 / Mean,1.5 / SD,0.7 / Min,1 / Max,2", "study", [4, 5, 6, 7, 8]),
        ("study,y / A,1 / B,2 / Mean ± SD,1.5 ± 0.7", "", [4]),
        ("study,y / A,1 / B,2 / C,4 / All studies,7", "study", [5]),
        ("study,y / A,1 / A,2 / Total,3 / B,4 / B,5 / Total,9 / Grand total,12", "study", [4, 7, 8]),
        ("study,sex,y / A,M,1 / A,F,2 / A Total,,3 / B,M,4 / B,F,5 / B Total,,9", "study", [4, 7]),
        ("study,rat,y / A,1,1 / A,2,2 / A,Mean,1.5 / B,1,4 / B,2,5 / B,Mean,4.5", "study rat", [4, 7]),
        ("study,sex,y / A,M,1 / A,F,2 / A,Total,3 / B,M,4 / B,F,5 / B,Total,9", "study", [4, 7]),
        ("study,sex,y / A,M,1 / A,F,2 / B,M,4 / B,F,5 / Total,M,5 / Total,F,7", "study sex", [6, 7]),
        ("dead,alive / 1,9 / 2,8 / Summe,17", "", [4]),
        ("rat,test,y / a,Direct,1 / a,Total,5 / b,Direct,2 / b,Total,6 / ,Total,14", "rat test", [6]),
    ],
)
def test_summaries_are_set_aside(lines, labels, rows):
    assert table_of(lines, labels).set_aside == {"total or mean rows": rows}


@pytest.mark.parametrize(
    ("lines", "labels"),
    [
        ("test,y / Albumin,40 / Globulin,25 / Total protein,65", "test"),
        ("test,y / ALT,40 / Mean corpuscular volume,55", "test"),
        ("rat,test,y / a,Direct,1 / a,Total,5 / b,Direct,2 / b,Total,6", "test"),
        ("test,unit,y / Direct,g,1 / Total,,5 / Direct,g,2 / Total,,6", "test"),
        ("test,y / Direct,1 / Direct,2 / Total,5 / Total,6", "test"),
        ("test,y / Direct,1 / Direct,2 / Total,5 / Total,6 / Total,7 / Total,8", ""),
        ("site,y / Skin,1 / Liver,2 / Upper jaw,7", "site"),
        ("strain,y / Wistar,1 / F344,2 / SD,3", "strain"),
        ("rat,dead,y / a,Y,1 / b,N,2 / c,N,2", ""),
        ("y / 0 / 1 / 0 / 1 / 2", ""),
        ("dead,total / 1,50 / 2,50 / 3,50 / 6,50", ""),
        ("lab,y / North Shore Research Centre,1 / North Shore Research Centre,", "lab"),
        ("study,y / A,1 / B,", "study"),
        ("study,y / A,1 / B,all dead / C,3", "study"),
    ],
)
def test_data_that_looks_like_a_summary_or_footnote_is_kept(lines, labels):
    table = table_of(lines, labels)
    assert (table.set_aside, table.notes_about(table.keys), len(table.cells)) == ({}, [], lines.count(" / "))


def test_a_strain_called_sd_survives_the_total_under_it():
    assert table_of("strain,y / W,1 / SD,2 / SD,3 / Total,6", "strain").cells["y"].tolist() == ["1", "2", "3"]


def test_a_test_called_total_that_is_a_sum_is_kept_with_a_warning():
    table = table_of("rat,test,y / a,Free,1 / a,Bound,2 / a,Total,3 / b,Free,4 / b,Bound,5 / b,Total,9", "test")
    assert len(table.cells) == 6
    assert [note.code for note in table.notes_about(table.keys) if note.is_warning] == ["possible_summary_rows"]


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        ("dead,total / 1,50 / 2,50 / 3,50 / 6,150", "sum"),
        ("dead,total / 0,50 / 0,50 / 1,50 / 1,150", "sum"),
        ("y / 46 / 62 / 30 / 138", "sum"),
        ("study,y / A,1 / B,2 / C,4 / ,7", "sum"),
        ("study,y / A,1 / B,2 / C,4 / ,2.33", "mean"),
    ],
)
def test_an_unlabelled_summary_is_refused(lines, kind):
    with pytest.raises(InputError, match=f"row 5 has no label and equals the {kind}"):
        table_of(lines)


def test_unknown_rows_under_a_closing_mean_are_kept_with_a_warning():
    table = table_of("study,y / A,1 / B,2 / C,6 / Mean,3 / Streuung,2.6")
    assert [note.code for note in table.notes_about(table.keys) if note.is_warning] == ["possible_summary_rows"]

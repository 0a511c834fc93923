from datetime import date

import pytest

from predint_lib.errors import InputError
from tests.reading.files import dates, read, text_file, xlsx_file


def column(*texts, write=text_file, **options):
    return read(write([["id", "day"], *enumerate(texts)]), "day", **options)


@pytest.mark.parametrize(
    "text",
    [
        *["2015-03-04", "2015/3/4", "2015-03-04T23:30:00+02:00", "2015-03-04 08:30", "2015-03-04T08", "04.03.15"],
        *["4 March 2015", "Mar 4th, 2015", "4. März 2015", "04MAR2015:08:30:00", "Wed, 4 Mar 2015", "42067.75"],
    ],
)
def test_spellings_of_one_day(text):
    assert dates(column(text), "day") == [date(2015, 3, 4)]


def test_partial_and_missing_dates():
    table = column("2015", "2015.0", "2015---15", "2015-03", "March 2015", "03/2015", "", "NA")
    assert dates(table, "day") == [date(2015, 1, 1)] * 3 + [date(2015, 3, 1)] * 3 + [None] * 2


@pytest.mark.parametrize(("other", "expected"), [("03/15/07", date(2015, 3, 4)), ("15/03/07", date(2015, 4, 3))])
def test_the_rest_of_the_column_settles_the_order(other, expected):
    table = column("03/04/15", other)
    assert table.dates("day", table.cells["day"].iloc[:1]).tolist() == [expected]


@pytest.mark.parametrize("texts", [["03/04/15"], ["03/04/15", "13/01/15", "01/13/15"], ["15-03-07", "16-04-28"]])
def test_an_unsettled_order_is_refused(texts):
    with pytest.raises(InputError, match=r"row 2, column 'day': .* could be .* or .*`date_format: "):
        dates(column(*texts), "day")


@pytest.mark.parametrize(
    ("date_format", "expected"),
    [
        ("DD/MM/YYYY", date(2015, 4, 3)),
        ("day first", date(2015, 4, 3)),
        ("month_first", date(2015, 3, 4)),
        ("%m/%d/%y", date(2015, 3, 4)),
        ("YY/MM/DD", date(2003, 4, 15)),
    ],
)
def test_date_format_settles_it_and_leaves_iso_alone(date_format, expected):
    assert dates(column("03/04/15", "2015-01-02", date_format=date_format), "day") == [expected, date(2015, 1, 2)]


def test_date_format_leaves_stored_dates_alone():
    table = column(date(2015, 1, 2), "2015-01-02", write=xlsx_file, date_format="%Y-%d-%m")
    assert dates(table, "day") == [date(2015, 1, 2), date(2015, 2, 1)]


def test_dotted_dates_among_month_first_ones_get_a_warning():
    table = column("03/15/07", "11.09.2010")
    assert dates(table, "day") == [date(2007, 3, 15), date(2010, 9, 11)]
    assert [note.code for note in table.notes_about(table.keys) if note.is_warning] == ["mixed_date_orders"]
    assert dates(column("03/15/07", "11.09.2010", date_format="MM/DD/YY"), "day")[1] == date(2010, 11, 9)


@pytest.mark.parametrize("text", ["2015-02-30", "Mar-15", "34", "soon", "13/13/2015", "4 jui 2015", "201503"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError, match=r"row 2, column 'day'.*is not a date"):
        dates(column(text), "day")
    assert dates(column(text), "day", lenient=True) == [None]


def test_a_date_against_the_given_order_is_refused():
    with pytest.raises(InputError, match="not a date under `date_format`"):
        dates(column("03/15/07", date_format="day_first"), "day")

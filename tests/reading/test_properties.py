"""Generated tables come back as they were written, and generated junk gives a result or an InputError."""

from contextlib import suppress
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.errors import InputError
from tests.reading.files import dates, numbers, read, text_file, xlsx_file

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)

LABELS = st.text("abAB07éµ ,;\"'|\t", max_size=8).map(str.strip)
ROWS = st.lists(
    st.tuples(LABELS, st.floats(-1e9, 1e9), st.integers(0, 10**9), st.dates(date(1950, 1, 1), date(2050, 1, 1))),
    min_size=1,
    max_size=8,
)
HEADER = ["group", "y", "n", "day"]
PIECES = ["a", "y", ",", ";", "\t", '"', "\n", "\r", " ", "1", "0", ".", "/", "-", "e", "Total", "SD", "é", "sep=", "#"]


def columns_of(table):
    columns = table.labels("group"), numbers(table, "y"), numbers(table, "n", whole=True), dates(table, "day")
    return list(zip(*columns, strict=True))


@seeded
@given(
    ROWS,
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(".,"),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"]),
    st.sampled_from([[], [["Controls, by group"], []]]),
)
def test_text_round_trip(rows, separator, ending, encoding, mark, pattern, title):
    written = [[label, f"{y:.17e}".replace(".", mark), f"{n:,}", day.strftime(pattern)] for label, y, n, day in rows]
    written = [[label, y, n.replace(",", " "), day] for label, y, n, day in written]
    assert columns_of(read(text_file([*title, HEADER, *written], separator, ending, encoding), *HEADER)) == rows


@settings(seeded, max_examples=30)
@given(ROWS)
def test_workbook_round_trip(rows):
    rows = [(label, round(y, 5), n, day) for label, y, n, day in rows]
    assert columns_of(read(xlsx_file([HEADER, *rows]), *HEADER)) == rows


def check_result_or_refusal(content):
    with suppress(InputError):
        table = read(content, "y", optional=["a"])
        assert table.cells.index.is_unique
        assert len(numbers(table, "y", lenient=True)) == len(dates(table, "y", lenient=True)) == len(table.cells) > 0
        numbers(table, "y", whole=True)


@settings(seeded, max_examples=300)
@given(st.sampled_from(["", "y\n", "a,y\n", "y;a\n1;2\n"]), st.lists(st.sampled_from(PIECES), max_size=40))
def test_junk_text(start, pieces):
    check_result_or_refusal(start + "".join(pieces))


@seeded
@given(st.sampled_from([b"", b"y\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]), st.binary(max_size=200))
def test_junk_bytes(start, rest):
    check_result_or_refusal(start + rest)


WORKBOOK = xlsx_file([["a", "y"], ["A", 1], ["B", 2]])


@seeded
@given(st.integers(0, len(WORKBOOK)), st.binary(min_size=1, max_size=4))
def test_damaged_workbook(offset, junk):
    check_result_or_refusal(WORKBOOK[:offset] + junk + WORKBOOK[offset + len(junk) :])

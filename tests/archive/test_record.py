import pytest

from predint_lib.archive import log
from predint_lib.archive.entries import Archive
from predint_lib.archive.record import record
from predint_lib.results.columns import LIMITS
from predint_lib.results.failure import failed_row
from predint_lib.results.sheets import csv_bytes


@pytest.fixture
def night(tmp_path):
    """Archives the upper limit of each study, None where it failed. Gives the record, and its changes in brief."""

    def run(finished=True, **uppers):
        rows = [
            failed_row(name, "why") | ({"status": "ok", "upper": upper} if upper else {})
            for name, upper in uppers.items()
        ]
        kept = record(Archive(tmp_path), "2025-01-01", "current", 1, csv_bytes(LIMITS, rows), [])
        if finished:
            log.append(tmp_path, "2025-01-01", "current", kept.entry.name, kept.entry.name, [], kept.remark)
        return kept, [(row["study"], row["change"], row["old_upper"], row["new_upper"]) for row in kept.changes]

    return run


def test_an_entry_that_was_never_published_is_no_baseline(night):
    night(a=1, b=1)
    night(a=2, b=1, finished=False)
    assert night(a=2, b=3)[1] == [("a", "limits", 1, 2), ("b", "limits", 1, 3)]


def test_a_run_cut_off_after_its_entry_is_completed_without_a_second(night):
    night(a=1)
    cut_off, changes = night(a=2, finished=False)
    assert night(a=2) == (cut_off, changes)


def test_failed_nights_do_not_hide_how_far_limits_moved(night):
    night(a=1, b=1)
    assert night(a=None, b=1)[1] == [("a", "status", 1, None)]
    assert night(a=None, b=2)[1] == [("b", "limits", 1, 2)]
    assert night(a=5, b=2)[1] == [("a", "limits", 1, 5)]


def test_a_damaged_entry_is_reported_and_left_alone(night):
    night(a=1)
    damaged = night(a=2)[0].entry.folder / "limits.csv"
    damaged.write_text("damaged")
    kept, changes = night(a=2)
    assert str(damaged) in kept.remark
    assert (changes, damaged.read_text()) == ([("a", "limits", 1, 2)], "damaged")
    assert night(a=2)[0].remark == ""


def test_a_lost_log_is_reported(night, tmp_path):
    night(a=1)
    night(a=2)
    (tmp_path / log.NAME).unlink()
    assert night(a=2)[1] == []
    assert "Restore it" in log.last_remark(tmp_path)


def test_a_line_cut_short_does_not_spoil_the_next(night, tmp_path):
    night(a=1)
    with (tmp_path / log.NAME).open("a") as file:
        file.write('2025-01-01T00:00,"cut')
    latest = night(a=2)[0].entry.name
    assert [line.in_force == latest for line in log.lines(tmp_path)] == [False, True]

"""The archive, the clock and the alerts over several nights."""

import os
import shutil
from pathlib import Path

import pytest

from predint_lib.archive.entries import Entry
from predint_lib.archive.record import LOG, Archive
from predint_lib.archive.verify import verify
from tests.lab import DEATHS


def move(lab, alpha, name="deaths"):
    lab.config["studies"][name]["alpha"] = alpha


def refuse(monkeypatch, is_guarded):
    """As storage that only appends, or Windows with a file that is open."""

    def guarded(action):
        def attempt(*paths, **options):
            if any(is_guarded(Path(path)) and Path(path).exists() for path in paths):
                raise PermissionError(1, "Operation not permitted", str(paths[-1]))
            return action(*paths, **options)

        return attempt

    for name in ("rename", "replace", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def test_new_values_outside_alert_once_for_each_cluster(lab, night):
    lab.add("deaths", DEATHS.assign(study=range(12)), type="binomial", events="dead", total="animals", cluster="study")
    lab.config["studies"]["deaths"]["future"] = {"data": "now.csv"}
    lab.write("now.csv", "study,dead,animals\nA,40,50\nB,14,50\n")
    count, value = night()["outside"].split(". ")
    assert count == "study=A: 1 of 1 value outside the limits; about 0.025 expected by chance"
    assert value == f"80% (40/50) is above the limit {2 * int(lab.limits['upper'][0])}%." and len(lab.alerts) == 1
    move(lab, 0.06)
    assert night() == {}
    (lab.folder / "now.csv").unlink()
    assert night().keys() == night().keys() == {"failed"}
    lab.write("now.csv", "study,dead,animals\nD,45,50\nC,41,50\nA,40,50\n")
    night()
    assert [text[:7] for text in lab.alerts["text"]] == ["study=D", "study=C"]


@pytest.mark.parametrize("lost", [["results"], ["results/archive", ".snakemake"]])
def test_no_archive_starts_in_the_place_of_a_lost_one_until_that_is_accepted(lab, night, lost):
    lab.add_deaths()
    night()
    for folder in lost:
        shutil.rmtree(folder)
    for _ in range(2):
        assert "results/archive is missing" in night()["archive"]
        assert lab.limits["status"].tolist() == ["ok"]
        assert not (lab.results / "archive").exists()
    assert night(accept=True) == night() == {}
    assert lab.run_log["remark"].tolist() == ["Accepted: The archive results/archive is missing.", ""]


def test_a_share_that_comes_back_still_guards_the_history(lab, night):
    lab.add_deaths(max_loss=0.05).config["archive"] = "share"
    night()
    Path("share").rename("away")
    Path("share").mkdir()
    lab.write("data/deaths.csv", DEATHS[:8])
    assert (list(night()), list(Path("share").iterdir())) == (["archive"], [])
    Path("away").replace("share")
    assert list(night()) == ["history_lost", "failed"]


@pytest.mark.parametrize("name", ["limits.csv", "config.yaml", "data/deaths.csv.gz", "manifest.sha256"])
def test_damage_alerts_until_it_is_mended(lab, night, name):
    lab.add_deaths()
    night()
    move(lab, 0.1)
    night()
    path = lab.entries[1] / name
    sound = path.read_bytes()
    path.write_bytes(sound[1:])
    for day in ("2025-01-02", "2025-01-03"):
        assert lab.entries[1].name in night(day)["archive"]
    assert not Entry(lab.entries[2]).damage() and path.read_bytes() == sound[1:]
    path.write_bytes(sound)
    assert night() == {}
    shutil.rmtree(lab.entries[0])
    assert list(night()) == ["archive"]
    assert night(accept=True) == night() == {}


def test_a_lost_log_alerts_until_it_is_restored_and_a_cut_line_spoils_no_other(lab, night):
    lab.add_deaths()
    night()
    move(lab, 0.1)
    night()
    path = lab.results / "archive" / LOG
    sound = path.read_text()
    path.unlink()
    assert "lost its earlier lines" in night()["archive"] and "archive" in night() and lab.changes.empty
    path.write_text(sound + '2025-01-01T00:00,"cut')
    assert night() == {}
    assert len(Archive(path.parent).log()) == 3


def test_an_entry_that_was_never_published_is_no_baseline_and_is_not_made_twice(lab, night):
    lab.add_deaths().add_colonies()
    night()
    before = {path: path.read_bytes() for path in (*lab.folder.rglob("*archives.json"), *lab.results.rglob(LOG))}
    for study, entries in (("deaths", 2), ("deaths", 2), ("colonies", 3)):
        [path.write_bytes(content) for path, content in before.items()]
        move(lab, 0.1, study)
        assert (night(), len(lab.entries), len(lab.changes)) == ({}, entries, entries - 1)


def test_failed_nights_do_not_hide_how_far_limits_moved(lab, night):
    lab.add_deaths()
    night()
    upper = lab.limits["upper"][0]
    (lab.folder / "data" / "deaths.csv").unlink()
    night()
    assert lab.changes[["change", "cause"]].to_numpy().tolist() == [["status", "data"]]
    lab.add_deaths(alpha=0.1)
    night()
    assert lab.changes[["change", "old_upper", "cause"]].to_numpy().tolist() == [["limits", upper, "config"]]


def test_a_clock_set_back_puts_no_old_limits_in_force(lab, night):
    lab.add_weights(date="start")
    night("2025-01-01")
    limits = lab.csv
    for _ in range(2):
        assert "stay as of 2025-01-01" in night("2015-01-01")["clock"]
        assert (lab.csv, len(lab.entries)) == (limits, 1)
    night(as_of="2015-01-01")
    assert set(lab.run_log["in_force"]) == {"20250101T040000Z"}
    assert night("2025-01-02") == {}


def test_a_jump_forward_misnames_no_later_entry(lab, night):
    lab.add_deaths()
    night("2025-01-01")
    move(lab, 0.1)
    assert list(night("2035-01-01")) == list(night("2025-01-03")) == ["clock"]
    assert night(accept=True) == {}
    move(lab, 0.2)
    assert night("2025-01-04") == {}
    assert lab.run_log["in_force"].iloc[-1] == "20250104T040000Z"
    assert Entry(lab.entries[1]).manifest["previous"] == "20350101T040000Z"


def test_an_archive_that_only_appends_takes_entries(lab, night, monkeypatch):
    refuse(monkeypatch, lambda path: "archive" in path.parts)
    lab.add_deaths()
    night()
    (lab.results / "archive" / "20250101T040001Z").mkdir()  # left by a kill
    move(lab, 0.1)
    assert night() == {}
    assert sorted(path.name for path in (lab.results / "archive").glob(".*")) == [".probe"]
    assert (verify(Entry(lab.entries[2])).differences, len(lab.changes)) == ([], 1)


def test_an_open_workbook_costs_no_other_file(lab, night, monkeypatch):
    lab.add_deaths()
    night()
    move(lab, 0.1)
    with monkeypatch.context() as excel:
        refuse(excel, lambda path: path.name == "limits.xlsx")
        assert "limits.xlsx cannot be replaced" in night()["locked"]
    assert lab.limits["alpha"].tolist() == [0.1]
    assert night() == {}


def test_news_is_repeated_until_it_has_been_printed(lab, night, monkeypatch):
    def killed(alert):
        raise KeyboardInterrupt

    lab.add_deaths(future={"data": "now.csv"}).write("now.csv", "dead,animals\n14,50\n")
    night()
    lab.write("now.csv", "dead,animals\n40,50\n")
    lab.write("data/deaths.csv", DEATHS[1:])
    for _ in range(2):
        with monkeypatch.context() as patch, pytest.raises(SystemExit, match="130"):
            patch.setattr("predint_lib.cli.run._say_alert", killed)
            night()
    assert len(lab.run_log) == 3
    assert list(night()) == ["history_lost", "outside"] and len(lab.alerts) == 2
    assert lab.changes["change"].tolist() == ["verdict"]
    assert night() == {} and lab.changes.empty


def test_a_figure_that_a_power_cut_left_as_zeros_is_written_again(lab, night):
    lab.add_deaths()
    night()
    figure = next(lab.results.glob("studies/deaths/figures/*"))
    sound, before = figure.read_bytes(), figure.stat()
    figure.write_bytes(bytes(len(sound)))
    os.utime(figure, ns=(before.st_atime_ns, before.st_mtime_ns))
    night()
    assert figure.read_bytes() == sound

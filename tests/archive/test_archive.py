import hashlib
import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from predint_lib.archive.corrections import CORRECTIONS, Correction
from predint_lib.archive.entries import Entry
from predint_lib.archive.record import LOG
from predint_lib.archive.verify import Verdict, _differences, verify
from predint_lib.config.load import load_config
from predint_lib.errors import InputError, Note
from predint_lib.results.columns import LIMITS
from predint_lib.results.records import SeriesResult
from tests.frozen import rewritten
from tests.lab import DEATHS, snapshot, weights
from tests.shared import ROOT

# Written by the first release, as format_2 was by the second and format_3 by the third. All must verify.
FORMAT_1 = Path(__file__).with_name("format_1")


def test_entries_are_added_when_limits_differ_and_never_touched_again(lab, quick):
    lab.add_weights().add_deaths(future={"data": "data/now.csv"}).write("data/now.csv", "dead,animals\n14,50\n")
    quick.run()
    first, kept = lab.limits, snapshot(lab.entries[0])
    manifest = json.loads(kept[Path("manifest.json")])
    assert (manifest["format_version"], manifest["as_of"]) == (3, str(date.today()))
    assert manifest["studies"]["deaths"]["seeds"] == {"": first["seed"][2]}
    checksum = hashlib.sha256((lab.folder / "data" / "deaths.csv").read_bytes()).hexdigest()
    assert manifest["studies"]["deaths"]["input_checksums"]["data/deaths.csv"] == checksum
    assert kept[Path("limits.csv")] == lab.csv

    assert lab.recomputed_by("--forceall") == {"weights", "deaths"}
    assert len(lab.entries) == 1
    assert lab.changes.empty

    lab.write("data/now.csv", "dead,animals\n40,50\n")
    lab.write("data/weights.csv", weights().replace({"sex": {"M": "male"}})[1:])
    quick.run()
    changes = lab.changes.fillna({"series": ""}).set_index("series")
    assert changes["change"].to_dict() == {"sex=F": "limits", "sex=male": "new", "": "verdict", "sex=M": "vanished"}
    assert changes.loc["sex=F", ["old_upper", "new_upper"]].tolist() == [first["upper"][0], lab.limits["upper"][0]]
    assert "Vanished" in (lab.results / "index.html").read_text()
    assert snapshot(lab.entries[0]) == kept
    assert lab.run_log["in_force"].tolist() == [lab.entries[index].name for index in (0, 0, 1)]


def test_a_past_date_is_marked_and_never_the_baseline(quick):
    quick.add_weights(date="start").run()
    current = quick.csv
    quick.run("--as-of", "2018-01-01")
    quick.run("--as-of", "2018-01-01")
    assert len(quick.changes) == 2
    assert quick.recomputed_by() == set()
    assert (quick.csv, len(quick.entries), len(quick.changes)) == (current, 2, 0)
    assert quick.run_log["timing"].tolist() == ["current", "past", "past", "current"]
    assert set(quick.run_log["in_force"]) == {quick.entries[0].name}


def test_a_moved_archive_verifies_without_the_data_and_survives_a_lost_log_line(quick, tmp_path):
    quick.config["archive"] = str(tmp_path / "vault")
    quick.add("deaths", DEATHS.assign(lab="=A1"), type="binomial", events="dead", total="animals", by="lab").run()
    (tmp_path / "vault" / LOG).unlink()  # as after a kill between the entry and its line
    quick.run()
    assert quick.changes["change"].tolist() == ["new"]
    assert not quick.entries
    [entry] = (tmp_path / "vault").glob("2*")
    shutil.rmtree(quick.folder / "data")
    shutil.rmtree(quick.results)
    assert "agrees with its recomputation in 1 row." in quick.predint("verify", entry)
    assert "no archive entry" in quick.predint("verify", tmp_path, status=2)


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "entry"))


def test_the_first_format_opens_and_agrees(stored):
    verdict = verify(Entry(stored))
    assert (verdict.rows, verdict.differences) == (4, [])
    assert list(load_config(stored / "config.yaml").studies) == ["mortality", "revertants", "body_weight"]


@pytest.mark.parametrize(
    ("number", "study", "start"), [(2, "simulated_weights", b"file,"), (3, "simulated_alt", b"row,")]
)
def test_the_later_formats_open_and_agree(number, study, start):
    entry = Entry(FORMAT_1.with_name(f"format_{number}"))
    verdict = verify(entry)
    assert (entry.manifest["format_version"], verdict.differences, verdict.failed) == (number, [], [])
    assert verdict.rows == entry.limits.count(b"\n") - 1
    assert entry.cleaned(study).startswith(start)


def test_an_altered_entry_is_found_out_even_with_mended_checksums(stored):
    data = stored / "data" / "mortality.csv"
    data.write_bytes(data.read_bytes().replace(b",50.0,", b",70.0,", 1))
    with pytest.raises(InputError, match="not as it was archived"):
        verify(Entry(stored))
    manifest = json.loads((stored / "manifest.json").read_text())
    manifest["files"]["data/mortality.csv"] = hashlib.sha256(data.read_bytes()).hexdigest()
    (stored / "manifest.json").write_text(text := json.dumps(manifest))
    with pytest.raises(InputError, match=r"manifest.json is missing, or not as it was archived"):
        verify(Entry(stored))
    (stored / "manifest.sha256").write_text(f"{hashlib.sha256(text.encode()).hexdigest()}  manifest.json\n")
    assert any("hist_mean" in difference for difference in verify(Entry(stored)).differences)


@pytest.mark.parametrize(("upper", "differing"), [(19.9, []), (20.05, ["cover"]), (18, ["upper", "cover"])])
def test_a_verdict_may_differ_only_for_a_value_within_the_error_of_its_limit(upper, differing):
    new = dict.fromkeys(LIMITS) | {"upper": 20.1, "upper_mcse": 0.1, "observed": 20, "cover": True}
    assert list(_differences(new | {"upper": upper, "cover": False}, new, Verdict(False))) == differing


def test_a_correction_is_no_damage_but_excuses_nothing_else(stored, monkeypatch):
    narrowed = rewritten(stored, lambda row: row | {"upper": row["upper"] - 5})
    assert len(verify(narrowed).differences) == 1
    monkeypatch.setattr(SeriesResult, "notes", [Note("kept_in_order", "Moved outwards.")])
    verdict = verify(narrowed)
    assert (verdict.differences, list(verdict.corrected)) == ([], [CORRECTIONS[0].text])
    assert verify(rewritten(stored, lambda row: row | {"hist_mean": 0.5})).differences


def test_a_corrected_test_excuses_only_its_columns_in_assessments_of_its_format(tmp_path, monkeypatch):
    folder = Path(shutil.copytree(ROOT / "tests/second_release/assessed_designs", tmp_path / "entry"))
    fix = Correction(2, "Other tests.", lambda found: found.columns <= {"p_control", "p_trend"}, "assessment.csv")
    monkeypatch.setattr("predint_lib.archive.corrections.CORRECTIONS", [fix, *CORRECTIONS])

    def verdict(column, **facts):
        return verify(rewritten(folder, lambda row: row | {column: 0.5}, "assessment.csv", **facts))

    excused = verdict("p_trend")
    assert excused.differences == [] and "p_trend is 0.5" in " ".join(excused.corrected[fix.text])
    assert "p_trend is 0.5" in " ".join(verdict("p_trend", format_version=3).differences)
    assert "upper is 0.5" in " ".join(verdict("upper", format_version=2).differences)


def test_the_wrong_results_of_the_first_release_are_reported_as_corrected():
    verdict = verify(Entry(FORMAT_1.with_name("format_1_corrected")))  # of simulated data
    studies = [{text.split()[0].rstrip(":") for text in texts} for texts in verdict.corrected.values()]
    assert verdict.differences == []
    assert studies == [{"blank_row", "blank_animal"}, {"covariate"}, {"one_level"}, {"units"}, {"tolerance"}]


def test_the_second_releases_limits_for_large_groups_and_unranked_ages_are_reported_as_corrected():
    verdict = verify(Entry(FORMAT_1.with_name("format_2_methods")))  # of simulated data
    studies = [{text.split()[0].rstrip(":") for text in texts} for texts in verdict.corrected.values()]
    assert verdict.differences == []
    # `large_small_sample` has moved too, but by less than the Monte Carlo error that verify allows another release.
    assert sorted(studies, key=len) == [{"between_ages"}, {"large", "double", "deaths"}]


def test_the_second_releases_findings_of_another_organ_are_reported_as_corrected():
    verdict = verify(Entry(FORMAT_1.with_name("format_2_findings")))  # of simulated data
    (texts,) = verdict.corrected.values()
    assert verdict.differences == [] and len(texts) == 2


def test_the_second_releases_findings_in_groups_that_shared_labels_are_reported_as_corrected():
    verdict = verify(Entry(FORMAT_1.with_name("format_2_numbering")))  # of simulated data
    (text,) = verdict.corrected
    assert verdict.differences == [] and "shared a label" in text


def test_the_manual_lists_every_correction():
    manual = (ROOT / "docs" / "upgrading.md").read_text()
    assert [each.text for each in CORRECTIONS if f"| {each.text.rstrip('.')} |" not in manual] == []


def test_a_later_format_is_refused(stored):
    (stored / "manifest.json").write_text('{"format_version": 4}')
    with pytest.raises(InputError, match="later release"):
        verify(Entry(stored))

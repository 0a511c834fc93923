import os
import random
import resource
import shutil
import signal
import time

import pytest

from tests.lab import DEATHS, PREDINT, Lab, snapshot


def test_a_faulty_file_fails_its_own_study_every_night_until_mended(quick):
    quick.add_colonies().add_deaths("missing").add_deaths("corrupt").add_deaths("unfittable").run()
    sound = quick.csv
    (quick.folder / "data" / "missing.csv").unlink()
    quick.write("data/corrupt.csv", b"PK\x03\x04 not a workbook")
    quick.write("data/unfittable.csv", DEATHS[:1])
    for _ in range(2):
        assert "There is no file data/missing.csv" in quick.run(status=1)
        limits = quick.limits
        assert limits["status"].tolist() == ["ok", "failed", "failed", "failed"]
        assert limits.loc[1:, "alpha":].drop(columns="unit").isna().all(axis=None)
        assert "only one historical" in (quick.results / "index.html").read_text()
        assert "no file" in (quick.results / "studies" / "missing" / "report.html").read_text()
        assert not list(quick.results.glob("studies/missing/figures/*"))
    assert quick.run_log["failed"].tolist() == ["", *["missing corrupt unfittable"] * 2]
    quick.add_deaths("missing").add_deaths("corrupt").add_deaths("unfittable").run()
    assert quick.csv == sound


def test_a_bad_config_touches_nothing(quick):
    assert "Did you mean 'alpha'" in quick.add_deaths(alpah=0.1).run(status=2)
    assert sorted(path.name for path in quick.folder.iterdir()) == ["config", "data"]


def test_no_truncated_missing_foreign_or_altered_shard_is_merged(lab, quick):
    quick.add_deaths(shards=5, nboot=10_000).run()
    sound, shards = lab.csv, sorted(lab.shards())
    shards[0].write_bytes(shards[0].read_bytes()[:5000])
    shards[1].unlink()
    shutil.copy(shards[4], shards[2])
    content = shards[3].read_bytes()
    shards[3].write_bytes(content[:2000] + bytes(4000) + content[6000:])
    for name in ("merged.npz", "calibrated.zip"):
        (shards[0].parent.parent / name).unlink()
    untouched = shards[4].stat().st_mtime_ns
    lab.run()
    assert lab.csv == sound
    assert shards[4].stat().st_mtime_ns == untouched


@pytest.mark.slow
def test_a_disk_that_takes_no_more_fails_the_study_and_the_next_run_recovers(lab, tmp_path):
    undisturbed = Lab(tmp_path / "undisturbed")
    for each in (lab, undisturbed):
        each.add_colonies().add_deaths(nboot=200_000, shards=1)
    lab.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    assert lab.limits["status"].tolist() == ["ok", "failed"]
    assert "File too large" in lab.limits["notes"][1]
    assert lab.recomputed_by() == {"deaths"}
    undisturbed.run()
    assert lab.csv == undisturbed.csv


def test_a_run_that_can_write_nothing_still_withdraws_outdated_limits(lab, quick):
    quick.add_deaths().run()
    signed = lab.write("results/studies/deaths/signed.pdf", "mine")
    lab.write("data/deaths.csv", DEATHS[1:])
    output = lab.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))
    assert "free space" in output
    assert not list(lab.results.glob("*.*"))
    assert list(signed.parent.iterdir()) == [signed]


def test_damaged_work_is_made_again_before_it_is_archived_or_published(quick):
    quick.add_deaths().run()
    [ingested] = quick.results.glob("work/*/*/ingested.zip")
    content = bytearray(ingested.read_bytes())
    content[80] ^= 1
    ingested.write_bytes(content)
    quick.write("results/studies/deaths/.receipt.json", "[]")
    quick.add_colonies().run()
    assert sorted(path.name for path in (quick.entries[-1] / "data").iterdir()) == ["colonies.csv.gz", "deaths.csv.gz"]


def test_a_second_run_is_refused_and_harms_nothing(lab):
    first = lab.add_deaths().start([*PREDINT, "run"], start_new_session=True)
    while not (lab.folder / ".snakemake" / "predint" / "started").exists():
        assert first.poll() is None
        time.sleep(0.01)
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        before = snapshot(lab.folder)
        assert "Another run is already going" in lab.run(status=2)
        assert snapshot(lab.folder) == before
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    first.communicate()
    assert (first.returncode, lab.limits["status"].tolist()) == (0, ["ok"])


@pytest.mark.parametrize("kills", [1, pytest.param(20, marks=pytest.mark.slow)])
def test_a_run_killed_at_any_moment_is_finished_by_the_next(tmp_path, kills):
    def laboratory(name):
        return Lab(tmp_path / name).add_deaths(shards=3).add_colonies(model="negative_binomial").add_weights()

    undisturbed, started, chance = laboratory("undisturbed"), time.monotonic(), random.Random(1)
    undisturbed.run()
    duration = time.monotonic() - started
    for number in range(kills):
        lab = laboratory(str(number))
        victim = lab.start([*PREDINT, "run"], start_new_session=True)
        # Most of the first third is start-up, with nothing yet to harm.
        time.sleep(duration * chance.uniform(0.3, 1))
        (os.killpg if number % 2 else os.kill)(victim.pid, signal.SIGKILL)
        victim.wait()
        lab.run()
        victim.communicate()
        assert lab.csv == undisturbed.csv
        assert snapshot(lab.results / "studies") == snapshot(undisturbed.results / "studies")
        assert len(lab.entries) == 1
        assert not list(lab.results.rglob("*.partial"))

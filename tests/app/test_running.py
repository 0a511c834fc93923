"""The app starts the commands of a night, and its server is the `predint app` command."""

import http.client
import plistlib
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path, PurePosixPath, PureWindowsPath
from urllib.parse import urlsplit

import docx
import psutil
import pytest

from predint_lib.app import jobs
from predint_lib.app.schedule import schedule
from predint_lib.config.load import load_config
from predint_lib.pipeline.runtime.workflow import take_lock
from tests import designs
from tests.app.cases import BY_HAND, CONFIG, served
from tests.designs import studies, unequal_spreads
from tests.lab import PREDINT, weights
from tests.report.cases import word_text

BY_SEX = BY_HAND + "    by: [sex]\n    max_loss: 0.05\n"


class Started:
    """Stands in for a command, which goes on until it is stopped."""

    def __init__(self, arguments):
        self.arguments, self.done, self.total, self.output, self.status = arguments, 3, 8, [], None

    def stop(self):
        self.status = 130


@pytest.fixture
def latest(by_hand, monkeypatch):
    monkeypatch.setattr(jobs, "BackgroundCommand", Started)
    return lambda: by_hand.app.extensions["jobs"].latest.command


def test_progress_shows_on_every_page_and_a_second_job_waits(by_hand, latest):
    page = by_hand.post("/run")
    command = latest()
    assert "3 of 8 steps are done" in page.text and "Computing the limits…" in by_hand.get("/").text
    assert (by_hand.post("/run").status, latest()) == (200, command)
    assert "still being computed" in by_hand.post("/assess", label="S1").text
    assert "Nothing is lost" in by_hand.press(page, "Stop").text


def test_a_form_cannot_pass_options_to_a_command(by_hand, latest):
    assert by_hand.post("/export", study="--configfile=x").status == 404
    assert "Run first" in by_hand.post("/run", accept="yes").text
    by_hand.post("/assess", label="--configfile=x")
    assert latest().arguments == ["assess", "--", "--configfile=x"]


def test_a_command_that_fails_is_quoted(by_hand, latest):
    by_hand.post("/assess", label="S99")
    latest().output, latest().status = ["Error: No study has a cluster 'S99'."], 2
    assert "Not everything worked No study has a cluster 'S99'." in by_hand.get("/progress").text


def test_the_fix_of_an_assessments_own_warning_can_be_applied(quick, by_hand, latest):
    studies(unequal_spreads).to_csv("data/doses.csv", index=False)
    keys = "data: data/doses.csv, type: continuous, formula: y ~ (1|study), group: dose, control: {dose: 0}"
    CONFIG.write_text(f"studies:\n  doses: {{{keys}, nboot: 1000}}\n")
    quick.config = None
    by_hand.post("/assess", label="N")
    quick.predint("assess", "N")
    latest().status = 0
    page = by_hand.get("/progress")
    assert "The assessment is ready" in page.text and "`" not in page.text and "pairwise" not in page.text
    by_hand.press(by_hand.press(page, "See what this would change"), "Save this change")
    assert load_config(CONFIG).studies["doses"].tests.pairwise == "welch"
    assert "Assess the study again" in by_hand.press(page, "See what this would change").text


def test_the_nightly_run_is_not_disturbed(by_hand):
    held = take_lock()
    try:
        assert "such as the nightly one" in by_hand.post("/run").text
        assert "A history of 108 values" in by_hand.get("/data/weights").text
    finally:
        held.release()


def test_a_word_template_is_checked_and_then_used(by_hand, latest):
    docx.Document().save("ours.docx")
    with Path("data/weights.csv").open("rb") as table, Path("ours.docx").open("rb") as document:
        assert by_hand.post("/template", file=(table, "weights.csv")).status == 400
        page = by_hand.post("/template", file=(document, "ours.docx"))
    by_hand.post("/export", study="weights")
    assert latest().arguments == ["export", f"--template={Path('data/ours.docx')}", "--", "weights"]
    assert "Choose a Word document" in by_hand.press(page, "plain look").text


def test_every_page_opens_without_data(visitor):
    assert [visitor.get(path).status for path in ("/", "/assess", "/changes", "/nightly", "/progress")] == [200] * 5
    assert "no data yet" in visitor.post("/run").text
    assert list(Path().iterdir()) == []


def test_each_systems_schedule_quotes_its_paths():
    folder = "/srv/O'Neil & <co> 100%"
    line = schedule("linux", "/my env/python", PurePosixPath(folder)).steps[-1][1]
    words = shlex.split(line.replace(r"\%", "%"))
    assert "%" not in line.replace(r"\%", "")
    assert words[:9] == ["30", "4", "*", "*", "*", "cd", folder, "&&", "/my env/python"]
    agent = plistlib.loads(schedule("darwin", "/my env/python", PurePosixPath(folder)).steps[0][1].encode())
    assert (agent["WorkingDirectory"], agent["ProgramArguments"]) == (folder, words[8:14])
    script = schedule("win32", r"C:\my env\python.exe", PureWindowsPath(r"C:\O'Neil")).steps[0][1]
    assert r"-WorkingDirectory 'C:\O''Neil'" in script and r'""C:\my env\python.exe" -P -m predint_lib run' in script


def test_other_commands_do_not_import_the_app():
    program = "import sys, predint_lib.cli.main, predint_lib.cli.run; sys.exit('flask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.slow
def test_the_command_listens_on_loopback_only_and_needs_its_token(lab):
    with served(lab.folder / "new" / "project") as (address, process):
        parts = urlsplit(address)
        listening = [each.laddr for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
        assert listening == [("127.0.0.1", parts.port)]

        def status(path, **headers):
            connection = http.client.HTTPConnection(parts.hostname, parts.port)
            connection.request("GET", path, headers=headers)
            with connection.getresponse() as answer:
                return answer.status

        own = f"/?{parts.query}"
        assert [status(own), status("/"), status(own, Host="example.org")] == [200, 403, 403]
        second = [*PREDINT, "app", "--no-browser", "--port", str(parts.port)]
        ended = subprocess.run(second, cwd=lab.folder, capture_output=True, text=True, check=False)
        assert (ended.returncode, f"Port {parts.port} cannot be used" in ended.stderr) == (2, True)


@pytest.mark.slow
def test_a_run_from_the_app_gives_the_bytes_of_a_night_and_a_loss_must_be_accepted(lab, by_hand, tmp_path):
    CONFIG.write_text(BY_SEX)
    night = Path(shutil.copytree(lab.folder, tmp_path / "night"))
    previewed = by_hand.post("/data/weights/exclude", experiment="S3", reason="Infection").text
    by_hand.post("/run")
    assert "Up to date Limits for 2 series" in by_hand.wait().text
    assert "For example, F: In one new animal or sample, expect “weight”" in by_hand.get("/data/weights").text
    line = schedule("linux", folder=night).steps[-1][1]
    subprocess.run(line.split(maxsplit=5)[-1], shell=True, check=True)
    assert (night / "results/limits.csv").read_bytes() == Path("results/limits.csv").read_bytes()
    assert by_hand.post("/data/weights/exclude", experiment="S3", reason="Infection").text == previewed
    assert previewed.partition("Limits: F ")[2].split()[0] in by_hand.get("/results/studies/weights/report.html").text

    lab.write("data/weights.csv", weights()[20:])
    assert "Changed since the last run" in by_hand.get("/").text
    by_hand.post("/run")
    page = by_hand.wait()
    assert "20 have gone from its files" in page.text and "No limits" in page.text
    by_hand.press(page, "accept it")
    assert "All limits are up to date" in by_hand.wait().text


@pytest.mark.slow
def test_a_stopped_assessment_goes_on_and_is_flagged_once_the_settings_change(by_hand):
    page = by_hand.press(by_hand.get("/assess"), "Assess", label="S12")
    assert "Stopped" in by_hand.press(page, "Stop").text
    by_hand.press(by_hand.get("/assess"), "Assess", label="S12")
    assert "The assessment is ready" in by_hand.wait().text
    with by_hand.request("/results/assessments/S12/report.docx") as document:
        assert "S12 report.docx" in document.headers["Content-Disposition"]
        assert "S12" in word_text(document.data)
    assert "have changed since" not in by_hand.get("/assess").text
    CONFIG.write_text(BY_SEX)
    assert "have changed since" in by_hand.get("/assess").text


@pytest.mark.slow
def test_a_killed_server_leaves_nothing_running_and_the_next_goes_on(lab, by_hand):
    with served(lab.folder) as (address, process):
        parts = urlsplit(address)
        connection = http.client.HTTPConnection(parts.hostname, parts.port)
        connection.request("POST", f"/run?{parts.query}")
        assert connection.getresponse().status == 303
        connection.close()
        while len(children := psutil.Process(process.pid).children(recursive=True)) == 1:  # until Snakemake starts
            time.sleep(0.05)
        assert children
    alive = psutil.wait_procs(children, timeout=20)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    by_hand.post("/run")
    assert "All limits are up to date" in by_hand.wait().text


def test_a_toxic_dose_is_left_out_of_the_tests_with_the_user_s_own_reason(quick, by_hand, latest):
    table = designs.studies(designs.plates, (0, 10, 30, 100, 300))
    quick.add("ames", table, type="count", count="colonies", **designs.KEYS).save_config()
    by_hand.post("/assess", label="N")
    quick.predint("assess", "N")
    latest().status = 0
    page = by_hand.get("/progress")
    assert "Give a reason" in by_hand.press(page, "See what this would change").text
    review = by_hand.press(page, "See what this would change", reason="The lawn is thin")
    assert "dose is “300” are still judged, but no longer tested" in review.text
    by_hand.press(review, "Save")
    assert [rule.reason for rule in load_config(CONFIG).studies["ames"].tests.leave_out] == ["The lawn is thin"]

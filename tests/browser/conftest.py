import base64
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
import yaml
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tests.report.cases import AWKWARD, BINOMIAL, CASES, mice

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def _write_project(folder, extra_deaths):
    """Simulated studies: a few of one series, one of three, one of twenty, and one whose file is absent."""
    labels = [*AWKWARD, "W" * 150, *(f"T{number}" for number in range(12))]
    parts = [
        mice(test=label, animals=50 + 20 * at).eval(f"dead = dead * {1 + at % 4}") for at, label in enumerate(labels)
    ]
    many = pd.concat([*parts[:-1], parts[-1][-2:]], ignore_index=True)
    many.loc[(many["test"] == "T5") & (many["study"] == "S9"), "dead"] += extra_deaths
    split = BINOMIAL | {"by": "test", "cluster": "study", "future": {"where": {"study": "S9"}}}
    studies = {name: CASES[name] for name in ("left_out", "means", "two_units")}
    studies |= {"many": (split | {"title": "<b>Many</b>"}, many), "few_µ": (split, many[:30])}
    config = {"absent": BINOMIAL | {"data": f"{'long' * 40}.csv"}}
    for name, (study, data) in studies.items():
        data.to_csv(folder / f"{name}.csv", index=False)
        config[name] = study | {"data": f"{name}.csv"}
    config["left_out"]["window"] = {"last": 6}
    (folder / "config.yaml").write_text(yaml.safe_dump({"defaults": {"nboot": 1000}, "studies": config}))


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Of a second run, so that the index has changes to show."""
    folder = tmp_path_factory.mktemp("project")
    command = [Path(sys.executable).with_name("predint"), "run", "--configfile", "config.yaml", "--cores", "2"]
    for extra_deaths in (0, 100):
        _write_project(folder, extra_deaths)
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert run.returncode == 1, run.stdout + run.stderr
    return folder / "results"


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.fail("These tests need Chromium and its driver: apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    own = [f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * (os.geteuid() == 0)]
    for flag in (*FLAGS.split(), *own):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given the driver's path, Selenium looks for no other.
    with webdriver.Chrome(options, Service(driver)) as browser:
        yield browser


def set_width(browser, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def printed(browser):
    """The page as a PDF."""
    return base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"])


def sheets_of(pdf):
    """The text of each sheet of paper, on one line."""
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    return [" ".join(sheet.split()) for sheet in text.decode().split("\f")]


@pytest.fixture
def browser(chromium):
    """Whatever a test does, no page may log anything or ask for anything beyond its own file."""
    chromium.get("about:blank")
    set_width(chromium, 1200)
    for log in ("browser", "performance"):
        chromium.get_log(log)
    yield chromium
    assert chromium.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    kinds = {(urlsplit(each["request"]["url"]).scheme, each["type"]) for each in requests}
    assert kinds - {("data", "Image")} == {("file", "Document")}

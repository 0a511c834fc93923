"""Simulated tables, and a visitor who reads the app's pages and sends their forms as a browser would."""

import io
import re
import subprocess
from contextlib import contextmanager
from datetime import date
from html.parser import HTMLParser
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from predint_lib.app.server import create_app
from tests.lab import PREDINT

TOKEN, PORT = "the-token", 8000
ADDRESS = f"http://127.0.0.1:{PORT}"
CONFIG = Path("config/config.yaml")
BY_HAND = """\
# Our own words.
defaults:
  nboot: 1000   # quick
studies:
  weights:      # the rats
    data: data/weights.csv
    type: continuous
    formula: weight ~ (1|study)
    date: start
"""


def plates(experiments=14):
    """An Ames laboratory's table: two strains, with a vehicle, two doses and a positive control in triplicate."""
    rng, rows = np.random.default_rng(3), []
    groups = [("Vehicle control", 0, 1), ("Test item", 50, 1.05), ("Test item", 500, 1.2), ("Positive control", 10, 9)]
    for number in range(experiments):
        day = date(2019 + number // 4, 1 + 3 * (number % 4), 10 + number % 17)
        for strain, level in (("TA98", 24), ("TA100", 110)):
            mean = level * rng.lognormal(0, 0.1)
            for group, dose, fold in groups:
                counts = rng.poisson(mean * fold, 3)
                rows += [(f"AM-{number + 1:02}", day, strain, group, dose, at + 1, counts[at]) for at in range(3)]
    return pd.DataFrame(rows, columns=["Experiment", "Date", "Strain", "Group", "Dose", "Plate", "Revertants"])


def zipped(members, compression=ZIP_DEFLATED):
    content = io.BytesIO()
    with ZipFile(content, "w", compression) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


@contextmanager
def served(folder):
    """`predint app` in a process of its own. Gives the address that it prints, and the process."""
    command = [*PREDINT, "app", str(folder), "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stdout if line.startswith("http://")).strip(), process
        finally:
            process.kill()


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.status, self.path, self.html = response.status_code, response.request.path, response.text
        self.forms, self.tags, self._words, self._button, self._select = [], [], [], None, None
        self.feed(self.html)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        given = dict(attrs)
        name, value = given.get("name"), given.get("value", "")
        if tag == "form":
            self.forms.append({"action": given.get("action", self.path), "fields": {}, "buttons": []})
        elif tag == "button" and self.forms:
            self.forms[-1]["buttons"].append(button := {"words": "", **given})
            self._button = button
        elif tag == "select":
            self._select = name
        elif tag == "option" and ("selected" in given or self._select not in self.forms[-1]["fields"]):
            self.forms[-1]["fields"][self._select] = [value]
        elif tag == "input" and (given["type"] in ("hidden", "text") or "checked" in given):
            self.forms[-1]["fields"].setdefault(name, []).append(value)

    def handle_endtag(self, tag):
        self._button = None if tag == "button" else self._button
        self._words.append(" " if tag in ("td", "th", "p", "h1") else "")

    def handle_data(self, data):
        self._words.append(data)
        if self._button:
            self._button["words"] += data


class Visitor:
    def __init__(self):
        self.app = create_app(TOKEN, PORT)
        self.app.config["PROPAGATE_EXCEPTIONS"] = True
        self.client = self.app.test_client()
        self.request("/", query_string={"token": TOKEN})

    def request(self, path, method="GET", **options):
        return self.client.open(path, method=method, base_url=ADDRESS, **options)

    def get(self, path):
        return Page(self.request(path, follow_redirects=True))

    def post(self, path, **fields):
        return Page(self.request(path, "POST", data=fields, follow_redirects=True))

    def upload(self, files, path="/add", **fields):
        parts = [(io.BytesIO(each.encode() if isinstance(each, str) else each), name) for name, each in files.items()]
        return self.post(path, files=parts, **fields)

    def press(self, page, words, **fields):
        """Presses the first button with these words. `fields` replace what its form holds."""
        for form in page.forms:
            for button in (each for each in form["buttons"] if re.search(words, each["words"])):
                own = {button["name"]: button["value"]} if "name" in button else {}
                return self.post(button.get("formaction", form["action"]), **form["fields"] | own | fields)
        raise AssertionError(f"No button says {words!r} on this page: {page.text}")

    def wait(self):
        """For the job that was started."""
        assert self.app.extensions["jobs"].latest.command.wait(200) is not None
        return self.get("/progress")

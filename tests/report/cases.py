"""Simulated studies of every kind that a report must show, and the means to render and read them."""

import io
from datetime import date
from functools import cache
from html.parser import HTMLParser

import docx
import numpy as np
import pandas as pd

from predint_lib.analysis.cleaned import from_csv, to_csv
from predint_lib.analysis.limits import compute
from predint_lib.analysis.series import split_series
from predint_lib.config.schema import Study
from predint_lib.report.pages import MOST_INLINE, with_provenance
from predint_lib.report.study import StudyReport, front_page, provenance_part, series_files, single_page
from predint_lib.storage import codec
from predint_lib.studies.load import ingest

AS_OF = date(2026, 3, 1)
AWKWARD = ["<b>", "=1+1", "$x_1$", "../a", "µg/dL", "肝臓", r"$\nope$"]


def mice(**changes):
    dead = [15, 10, 12, 17, 11, 21, 13, 12, 17, 10]
    rows = {"study": [f"S{n}" for n in range(10)], "dead": dead, "animals": 50}
    return pd.DataFrame(rows | {"start": [f"{year}-05-01" for year in range(2015, 2025)]} | changes)


def rats(studies=10, animals=8):
    rng, study = np.random.default_rng(1), np.repeat(np.arange(studies), animals)
    is_male, age = np.arange(len(study)) % 2, rng.integers(6, 20, len(study))
    weight = 200 + 100 * is_male + rng.normal(0, 8, studies)[study] + rng.normal(0, 10, len(study))
    start = np.datetime64("2015-01-01") + study * (3600 // studies)
    columns = {"study": [f"S{n}" for n in study], "sex": np.array(["F", "M"])[is_male], "age": age}
    return pd.DataFrame(columns | {"weight": weight.round(1), "unit": "g", "start": start.astype(str)})


def new_mice(*dead, animals=50):
    return pd.DataFrame({"dead": dead, "animals": animals})


def dosed():
    """The last study has three dose groups, and the high dose has lost weight."""
    past, new = rats().query("sex == 'F' and study != 'S9'").assign(dose=0), rats(3, 8).query("sex == 'F'")
    new = new.assign(dose=np.repeat([0, 10, 100], 4), study="S9", start="2024-01-01")
    return pd.concat([past, new.assign(weight=new["weight"] - new["dose"] * 0.6)])


def stepped():
    data = rats(24, 8).query("sex == 'F'")
    return data.assign(weight=data["weight"] + 60 * (data["start"] >= "2020"))


def censored():
    data = rats(10, 16).query("sex == 'F'").assign(weight=lambda rows: rows["weight"].astype(object))
    data.loc[data["weight"] < 190, "weight"] = "<190"
    data.loc[data.index[-2:], "weight"] = ["<190", ">260"]
    return data


def summaries():
    by_study = rats(10, 16).query("sex == 'F'").groupby("study")["weight"]
    return by_study.agg(weight="mean", sd="std", n="size").reset_index().assign(unit="g")


BINOMIAL = {"type": "binomial", "events": "dead", "total": "animals"}
COUNT = {"type": "count", "count": "dead"}
WEIGHT = {"type": "continuous", "formula": "weight ~ (1|study)", "unit": "unit", "cluster": "study"}
FEMALES = WEIGHT | {"where": {"sex": "F"}}
LAST = {"where": {"study": "S9"}}
ONE_BAD = {"exclude": [{"where": {"study": ["S3", "S4"]}, "reason": "Infection"}], "cluster": "study"}

# The config, the data, and any future rows.
CASES = {
    "plain": (BINOMIAL, mice()),
    "judged": (BINOMIAL, mice(), new_mice(30, 1, 12, animals=[50, 50, 40])),
    "upper": (BINOMIAL | {"alternative": "upper", "future": {"size": 50, "m": 3, "same_study": True}}, mice()),
    "lower": (COUNT | {"alternative": "lower", "method": "asymptotic"}, mice()),
    "exposure": (COUNT | {"exposure": "animals", "future": {"exposure": 2.5}}, mice(animals=[2, 3] * 5)),
    "no_events": (BINOMIAL, mice(dead=0), new_mice(2)),
    "left_out": (
        BINOMIAL | ONE_BAD | {"date": "start", "window": {"years": 9}},
        mice(dead=[15, 10, 12, "lost", 500, 21, 13, 12, 17, 10], animals=[50, 20, 50, 50, 500, 100, 60, 50, 50, 40]),
    ),
    "tolerance": (FEMALES | {"tolerance_interval": {"content": 0.9, "confidence": 0.95}}, rats()),
    "by_sex": (WEIGHT | {"formula": "weight ~ sex + (1|study)", "future": LAST | {"simultaneous": False}}, rats()),
    "means": (
        WEIGHT | {"formula": "log(weight) ~ sex + (1|study)", "date": "start", "future": LAST | {"mean_of": True}},
        rats().drop([0, 2, 11]),
    ),
    "ungrouped_means": ({"type": "continuous", "formula": "weight ~ 1", "future": {"mean_of": 5}}, rats()[::2]),
    "covariate": (WEIGHT | {"formula": "weight ~ sex + age + (1|study)", "future": LAST}, rats()),
    "doses": (
        WEIGHT
        | {"formula": "log(weight) ~ (1|study)", "group": "dose", "control": {"dose": 0}}
        | {"future": LAST | {"mean_of": True, "simultaneous": False}},
        dosed(),
    ),
    "step": (WEIGHT | {"date": "start"}, stepped()),
    "frozen": (WEIGHT | {"date": "start", "window": {"since": "2015-06-01", "until": "2019-12-31"}}, stepped()),
    "censored": (WEIGHT | {"method": "empirical", "future": LAST | {"simultaneous": False}}, censored()),
    "summaries": (WEIGHT | {"summary": {"sd": "sd", "n": "n"}}, summaries()),
    "one_group": (BINOMIAL, mice()[:1], new_mice(12)),
    "two_units": (WEIGHT, rats().assign(unit=["g", "mmol"] * 40)),
    "no_history": (FEMALES | {"date": "start", "window": {"years": 0.1}, "future": LAST}, rats()),
}


def report_of(config, data, future=None):
    contents = {"data.csv": data.to_csv(index=False).encode()}
    if future is not None:
        contents["new.csv"] = future.to_csv(index=False).encode()
        config = config | {"future": config.get("future", {}) | {"data": "new.csv"}}
    study = Study.model_validate({"data": "data.csv", "nboot": 1000} | config)
    cleaned, account = ingest(study, contents, AS_OF)
    series = split_series("study", study.question, 1, from_csv(to_csv(cleaned)), account.notes)
    account, results = codec.decode(codec.encode([account, [compute(each, study.audit) for each in series]]))
    return StudyReport("study", study, account, AS_OF, results)


@cache
def case(name):
    return report_of(*CASES[name])


def files_of(report):
    if len(report.results) <= MOST_INLINE:
        return single_page(report)
    parts = [series_files(report.name, report.study, result) for result in report.results]
    provenance = provenance_part(report.study, report.account)
    return {"report.html": front_page(report, [line for line, _ in parts])} | {
        path: with_provenance(content, provenance) for _, files in parts for path, content in files.items()
    }


class Page(HTMLParser):
    """The text that a reader sees, every element, and the cells of every table row."""

    def __init__(self, content):
        super().__init__()
        self.elements, self.rows, self._texts, self._in_cell = [], [], [], False
        self.feed(content.decode())
        self.text = " ".join(" ".join(self._texts).split())
        self.rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if not self.cdata_elem:
            self._texts.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data

    def attributes(self, tag, name):
        return [attrs[name] for own, attrs in self.elements if own == tag and name in attrs]


def word_rows(content):
    """The cells of every table row of a Word document."""
    rows = docx.Document(io.BytesIO(content)).element.xpath("//w:tr")
    return [["".join(each.text for each in cell.xpath(".//w:r")) for cell in row.tc_lst] for row in rows]


def word_text(content):
    paragraphs = docx.Document(io.BytesIO(content)).element.xpath("//w:p")
    return " ".join(" ".join("".join(run.text for run in each.xpath(".//w:r")) for each in paragraphs).split())


def word_tables(content):
    """The rows of each table of a Word document that has a caption, by that caption without its number."""
    tables = {}
    for table in docx.Document(io.BytesIO(content)).element.xpath("//w:tbl"):
        caption = "".join(table.getprevious().xpath(".//w:t/text()"))
        if caption.startswith("Table "):
            rows = [["".join(run.text for run in cell.xpath(".//w:r")) for cell in row.tc_lst] for row in table.tr_lst]
            tables[caption.partition(". ")[2]] = rows
    return tables

"""A small simulated study for each warning that has a fix. A new such warning needs a case here."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from data.send import simulate
from tests.advice.following import Case
from tests.design.checks.cases import animals, noise
from tests.reading.files import text_file, workbook, xlsx_file

MEASURED = "type: continuous, formula: y ~ (1|study)"
DEATHS = "type: binomial, events: dead, total: n, cluster: study"
COUNTS = "type: count, count: y"

RATS = animals().round(2)
ODD = RATS.index % 2
GROUPS = pd.DataFrame({"study": range(12), "dead": [4, 6, 5, 3, 7, 5, 2, 6, 8, 4, 5, 5], "n": 50})
PLATES = pd.DataFrame({"y": np.random.default_rng(0).negative_binomial(10, 0.25, 20)})


def questions():
    weighed = pd.concat([RATS.assign(animal=RATS.index + 100, day=day) for day in (1, 8)], ignore_index=True)
    weighed["y"] += weighed.day + noise(weighed, 0.3)
    last = weighed.y[weighed.day == 8]
    yield Case("repeated_animal", MEASURED, weighed, {"n": [96], "expected": [last.mean()]})
    nested = "type: continuous, formula: y ~ factor(day) + (1|study/animal), future: {mean_of: 5}"
    yield Case("mean_of_repeats", nested, weighed, f"{nested}, animal: animal")
    means = "future: {mean_of: 8}"
    yield Case("mean_without_term", f"type: continuous, formula: y ~ 1, {means}", RATS, f"{MEASURED}, {means}")

    sexes = RATS.assign(sex=np.where(ODD, "M", "F"), y=RATS.y + 4 * ODD)
    yield Case("ignored_column", MEASURED, sexes, {"expected": sexes.groupby("sex").y.mean()})
    dosed = pd.concat([GROUPS.assign(ppm=0), GROUPS.assign(ppm=50, dead=GROUPS.dead.to_numpy()[::-1] + 15)])
    yield Case("ignored_column", f"{DEATHS}, future: {{size: 50}}", dosed, {"expected": [GROUPS.dead.mean()]})
    yield Case("dosed_history", f"{DEATHS}, group: ppm, future: {{size: 50}}", dosed, {"expected": [5]})

    spread = sexes.assign(y=sexes.y + ODD * noise(RATS, 3))
    keys = "type: continuous, formula: y ~ sex + (1|study)"
    yield Case("unequal_spread", keys, spread, f"{MEASURED}, by: sex")
    crossed = RATS.assign(a=ODD, b=RATS.index // 2 % 2).assign(y=lambda rows: rows.y + 4 * rows.a * rows.b)
    keys = "type: continuous, formula: y ~ a + b + (1|study)"
    yield Case("missing_interaction", keys, crossed, {"expected": crossed.groupby(["a", "b"]).y.mean()})

    late = RATS.study >= 2
    stepped = RATS.assign(y=RATS.y + 10 * late)
    yield Case("step", f"{MEASURED}, date: start", stepped, {"n": [80], "expected": [stepped.y[late].mean()]})


def futures():
    keys = f"{COUNTS}, future: {{exposure: 5}}"
    yield Case("future_size", keys, PLATES, f"{keys}, model: negative_binomial")
    rng, sizes = np.random.default_rng(0), np.repeat([50, 2000], [90, 15])
    uneven = pd.DataFrame({"study": range(105), "n": sizes, "dead": rng.binomial(sizes, rng.beta(8, 32, 105))})
    keys = f"{DEATHS}, future: {{size: 2000}}"
    yield Case("history_outside", keys, uneven, f"{keys}, model: beta_binomial")

    keys, trial = f"{DEATHS}, future: {{data: f.csv}}", pd.DataFrame({"study": "new", "dead": [5, 30], "n": 50})
    for code, column in (("pooled", "dose"), ("pooled_disagree", "k")):
        yield Case(code, keys, {"d.csv": GROUPS, "f.csv": trial.assign(**{column: ["p", "q"]})}, {"observed": [5, 30]})
    yield Case("in_both", keys, {"d.csv": GROUPS, "f.csv": GROUPS[:1]}, {"n": [11], "expected": [56 / 11]})


def labels():
    whole = {"n": [12], "expected": [5]}
    yield Case("near_miss", f"{DEATHS}, where: {{sex: M}}", GROUPS.assign(sex=["M"] * 11 + ["m"]), whole)
    yield Case("lookalike", f"{DEATHS}, by: organ", GROUPS.assign(organ=["Liver"] * 10 + ["liver"] * 2), whole)
    merged = GROUPS.assign(lab=["A"] + [""] * 11)
    yield Case("blank_filter", f"{DEATHS}, where: {{lab: A}}", merged, whole)
    yield Case("blank_label", f"{DEATHS}, by: lab", merged, whole)
    unknown = RATS.assign(study=RATS.study.astype(str).where(RATS.index >= 8, "NA"))
    yield Case("na_label", MEASURED, unknown, {"n": [88], "expected": [RATS.y[8:].mean()]})


def values():
    whole, first = {"n": [96], "expected": [RATS.y.mean()]}, RATS.study == 0
    coded = pd.concat([RATS, RATS[:1].assign(y=-999)])
    yield Case("placeholder", MEASURED, coded, whole)
    yield Case("thousandfold", MEASURED, RATS.assign(y=np.where(first, RATS.y * 1000, RATS.y).round(2)), whole)
    small = RATS.assign(y=np.where(RATS.study == 11, RATS.y / 1000, RATS.y).round(5))
    units = np.where(RATS.study == 11, "g/L", "mg/L")
    yield Case("thousandfold", MEASURED, small, whole)
    yield Case("units_differ", MEASURED, small.assign(unit=units), whole)
    yield Case("doubtful_unit", f"{MEASURED}, unit: unit", RATS.assign(unit=units), whole)

    blanks = GROUPS.assign(dead=["1", "", "2", "", "1", "3", "", "1", "2", "", "1", "1"])
    yield Case("blank_for_zero", DEATHS, blanks, {"n": [12], "expected": [1]})
    percent = GROUPS.assign(**{"dead %": 2 * GROUPS.dead}).drop(columns="dead")
    yield Case("percent_as_count", DEATHS.replace("dead", "dead %"), percent, {"expected": [5]})
    wide = pd.DataFrame({"Plate 1": PLATES.y[:10].to_numpy(), "Plate 2": PLATES.y[10:].to_numpy()})
    keys = "type: count, count: value, endpoints: [Plate 1, Plate 2]"
    yield Case("replicates_as_endpoints", keys, wide, {"n": [20], "expected": [PLATES.y.mean()]})


def files():
    whole = {"n": [12], "expected": [5]}
    yield Case("duplicate_rows", DEATHS, pd.concat([GROUPS, GROUPS[:3]]), whole)
    yield Case("ties_skipped", f"{COUNTS}, skip_rows: [duplicate]", PLATES, {"n": [20], "expected": [PLATES.y.mean()]})
    yield Case("idle_value", f"{DEATHS}, skip_files: [old.csv]", GROUPS, whole)
    named = GROUPS.assign(study="S" + GROUPS.study.astype(str))
    summed = pd.concat([named, pd.DataFrame({"study": ["Kaikki"], "dead": [60], "n": [600]})])
    yield Case("possible_summary_rows", DEATHS, summed, whole)
    head, *lines = (f"{line}\n" for line in named.to_csv(index=False).split())
    blocks = "".join([head, "Males,,\n", *lines[:6], "Females,,\n", *lines[6:]]).encode()
    yield Case("section_headings", DEATHS, blocks, {"n": [6, 6], "expected": [5, 5]}, {"few_clusters"})
    twice = pd.concat([named, named.assign(dead=named.dead + 1)]).sort_index()
    yield Case("ditto_marks", DEATHS, twice.assign(study=twice.study.mask(twice.study.duplicated(), "〃")), {"n": [12]})
    rows = [list(GROUPS), *GROUPS.to_numpy().tolist()]
    sheets = workbook({"New": rows[:7], "Old": [rows[0], *rows[7:]]}, lambda sheet: sheet.hide())
    yield Case("sheet_passed_over", DEATHS, sheets, whole)
    hidden = xlsx_file([*rows, [12, 9, 50]], lambda sheet: sheet.set_row(13, options={"hidden": True}))
    yield Case("hidden_rows", DEATHS, hidden, whole)
    struck = io.BytesIO()
    with xlsxwriter.Workbook(struck, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([*rows, [12, 9, 50]]):
            sheet.write_row(at, 0, row, book.add_format({"font_strikeout": at == 13}))
    yield Case("struck_rows", DEATHS, struck.getvalue(), whole)
    wide = text_file([["y", ""], *PLATES.y.to_numpy().reshape(-1, 2).tolist()])
    yield Case("unnamed_columns", COUNTS, wide, {"n": [20], "expected": [PLATES.y.mean()]})
    commas = [
        ["study", "y", "other"],
        *([row.study, f"{row.y:.3f}".replace(".", ","), "1,5"] for row in RATS.itertuples()),
    ]
    yield Case("decimal_mark_assumed", MEASURED, text_file(commas, ";"), {"expected": [RATS.y.mean()]})
    days = [*(f"2020-0{month}-01" for month in range(2, 8)), *(f"{day}/01/2020" for day in range(20, 26))]
    recent = f"{DEATHS}, date: day, window: {{until: 2020-01-31}}"
    yield Case("half_converted_dates", recent, GROUPS.assign(day=days), whole)


def send_studies(change):
    """Writes studies A, B and C, each with four controls, after `change` has edited the domains of C."""

    def write():
        rng = np.random.default_rng(1)
        for name in "ABC":
            domains = simulate.study(rng, name, np.datetime64("2020-01-06"), 2)
            if name == "C":
                change(domains)
            simulate.write(Path("send", name), name, domains)

    return write


def send():
    def rename(domains):
        sets = domains["TX"]
        sets.loc[sets["SETCD"] == "2", ["SET", "TXVAL"]] = [["Cisplatin", "0"], ["Cisplatin", "mg/kg"]]

    alt = "type: continuous, data: send, send: LB, formula: LBSTRESN ~ (1|STUDYID), where: {LBTESTCD: ALT}"
    yield Case("doubtful_set", alt, send_studies(rename), {"n": [12]})
    yield Case("incomplete_study", alt, send_studies(lambda domains: domains.pop("DM")), {"n": [8]})


CASES = [*questions(), *futures(), *labels(), *values(), *files(), *send()]

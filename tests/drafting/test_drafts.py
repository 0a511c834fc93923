"""Simulated tables of the usual kinds, each with the keys that ask the right question of it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from predint_lib.cli.check import check_studies
from predint_lib.cli.init import write_draft
from predint_lib.config.load import load_config, parse_yaml
from predint_lib.drafting.interview import interview
from predint_lib.drafting.writing import config_text
from predint_lib.errors import ConfigError, InputError
from tests.drafting.tables import STUDIES, TREES, counts, events, normal, table
from tests.shared import ROOT


def drafted(path, answers=None):
    return config_text(interview(str(path), answers))


CASES = {
    "names that say nothing": (
        table(
            {"A": STUDIES, "B": "xy", "_": range(4)},
            C=lambda rows, rng: [f"R{number:04}" for number in rows.index],
            D=normal(50, 2, A=2, B=20),
        ),
        "{formula: D ~ (1|A), cluster: A, animal: C, by: [B]}",
    ),
    "dose groups, in German": (
        table(
            {"Studie": STUDIES, "Geschlecht": "mw", "Gruppe": ["Kontrolle", "10 mg/kg"], "Tier": range(1, 4)},
            **{"Gewicht (g)": normal(300, 12, 0)},
        ),
        "{formula: '`Gewicht (g)` ~ (1|Studie)', by: [Geschlecht], group: Gruppe, control: {Gruppe: [Kontrolle]}}",
    ),
    "a positive control without a dose": (
        table(
            {"study": STUDIES, "group": ["Vehicle control", "Positive control"]},
            dose=0,
            dead=events(50),
            n=50,
        ),
        "{events: dead, total: n, control: {group: [Vehicle control]}}",
    ),
    "solvents that differ by study are all controls": (
        table({"study": STUDIES}, treatment=["water", "PEG 400"] * 5, dead=events(50), n=50),
        "{events: dead, control: null}",
    ),
    "plates side by side": (
        table({"Exp. No.": range(101, 111), "S9": "+-"}, **dict.fromkeys(["Plate A", "Plate B", "Plate C"], counts)),
        "{count: value, replicates: [Plate A, Plate B, Plate C], by: [S9], cluster: Exp. No.}",
    ),
    "an exposure": (table({"_": range(12)}, y=counts, **{"No. of plates": [2, 3] * 6}), "{exposure: No. of plates}"),
    "days side by side": (
        table({"study": STUDIES, "animal": range(1, 4)}, **{f"Day {day}": normal(200 + day, 9) for day in (1, 8)}),
        "{endpoints: [Day 1, Day 8], formula: value ~ (1|study)}",
    ),
    "a total by its values": (table({"k": STUDIES}, x=events(50), z=50), "{events: x, total: z, cluster: k}"),
    "non-events by their sum": (
        table({"k": STUDIES}, x=events(50), z=lambda rows, rng: 50 - rows.x),
        "{events: x, non_events: z}",
    ),
    "whole measurements are no events of a total": (
        table({"study": STUDIES, "_": range(4)}, **{"Total protein": normal(65, 3, 0), "Albumin": normal(40, 2, 0)}),
        "{type: continuous, endpoints: [Total protein, Albumin]}",
    ),
    "incidences with their percentages": (
        table(
            {"Study": STUDIES, "Tumour": ["Liver adenoma", "Lymphoma"]},
            x=[49, 60] * 10,
            y=events("x"),
            z=lambda rows, rng: (100 * rows.y / rows.x).round(1),
        ),
        "{events: y, total: x, by: [Tumour]}",
    ),
    "groups of one route are not summed": (
        table({"way": TREES[:5], "_": range(3)}, dead=events(50), n=50),
        "{events: dead, cluster: null}",
    ),
    "animals side by side": (
        table({"k": TREES}, **{f"Rat {number}": normal(300, 9) for number in (1, 2, 3)}),
        "{formula: value ~ (1|k), replicates: [Rat 1, Rat 2, Rat 3]}",
    ),
    "fractions": (
        table(
            {"_": range(9)}, **dict.fromkeys("ab", lambda rows, rng: [f"{each}/50" for each in events(50)(rows, rng)])
        ),
        "{events: value, total: value, endpoints: [a, b]}",
    ),
    "percentages alone": (
        table({"study": STUDIES}, n=60, **{"Dead (%)": lambda rows, rng: (events(60)(rows, rng) / 0.6).round(1)}),
        "{percent: Dead (%), total: n}",
    ),
    "yes or no": (
        table({"study": STUDIES, "_": range(9)}, died=lambda rows, rng: rng.choice(["Yes", "No"], len(rows))),
        "{events: died, cluster: study, total: null}",
    ),
    "a long table with a fact about each animal": (
        table(
            {"study": STUDIES, "animal": "abc", "what": ["Urea", "Calcium"]},
            start=lambda rows, rng: 200.5 + rows.index // 2 % 7,
            x=normal(20, 1, what=5),
            unit="mmol/L",
        ),
        "{formula: x ~ (1|study), by: [what], unit: unit}",
    ),
    "growth": (
        table(
            {"study": STUDIES, "animal": "abc", "day": [1, 8]},
            g=lambda rows, rng: 5 * rows.day + normal(200, 5)(rows, rng),
        ),
        "{by: [day], repeats: null}",
    ),
    "repeated weighings": (
        table({"study": STUDIES, "animal": "abc", "day": [27, 28]}, g=normal(200, 5)),
        "{by: null, repeats: {first: day}}",
    ),
    "the same subjects in each run": (
        table({"run": [1, 2, 3, 4], "donor": range(1, 9)}, y=normal(9, 1, donor=2)),
        "{formula: y ~ (1|run) + (1|donor), animal: null}",
    ),
    "cages in studies in laboratories": (
        table({"lab": TREES[:3], "study": range(1, 5), "cage": "ab", "_": range(2)}, y=normal(9, 1)).assign(
            study=lambda rows: rows.lab + rows.study.astype(str)
        ),
        "{formula: y ~ (1|lab/study/cage)}",
    ),
    "skewed values in experiments with names": (
        table({"k": TREES, "_": range(12)}, y=lambda rows, rng: np.exp(normal(1, 1, 2, k=0.3)(rows, rng)).round(3)),
        "{formula: log(y) ~ (1|k)}",
    ),
    "means with their SD": (
        table({"study": STUDIES}, N=10, **{"ALT mean": normal(40, 3), "ALT SD": normal(5, 0.5)}),
        "{formula: '`ALT mean` ~ (1|study)', summary: {sd: ALT SD, n: N}}",
    ),
    "findings": (
        table(
            {"study": STUDIES, "animal": "abcd", "tissue": ["Liver", "Lung"]},
            seen=lambda rows, rng: rng.choice(["Normal", "Normal", "Necrosis"], len(rows)),
        ),
        "{findings: seen, normal: [Normal], by: [tissue], animal: animal}",
    ),
    "treatments under a name that suggests batches": (
        table({"Etude": STUDIES, "Lot": ["Témoin", "Dose forte"]}, Effectif=20, Morts=events(20)),
        "{events: Morts, total: Effectif, control: {Lot: [Témoin]}}",
    ),
    "conditions are never summed": (
        table({"exp": STUDIES, "Schedule": ["3h +S9", "24h -S9"], "Culture": "AB"}, cells=1000, mn=events(1000, 0.01)),
        "{events: mn, by: [Schedule]}",
    ),
    "a weight below the number of animals": (
        table({"study": STUDIES}, animals=50, **{"Weight (g)": normal(40, 2, 0)}),
        "{type: continuous}",
    ),
    "sodium is no missing label": (
        table({"study": STUDIES, "animal": "abc", "test": ["ALT", "Na"]}, result=normal(90, 2, 0)),
        "{by: [test], repeats: null}",
    ),
    "a column for each group": (
        table({"study": STUDIES}, **{"Control": normal(5, 1), "High dose": normal(7, 1)}),
        "{formula: Control ~ 1}",
    ),
    "a code for missing values": (
        table(
            {"study": STUDIES, "_": range(4)},
            y=lambda rows, rng: np.where(rows.index % 17 == 3, -999, normal(40, 2)(rows, rng)),
        ),
        "{recode: [{where: {y: ['-999.0']}, set: {y: ''}}]}",
    ),
    "doses that only their values show": (
        table({"study": STUDIES, "x": [0, 1, 3, 10, 30]}, y=normal(9, 1)),
        "{control: {x: ['0']}, formula: y ~ 1}",
    ),
    "controls at several doses of a challenge": (
        table(
            {"study": STUDIES, "treatment": ["Control", "Drug"], "dose": [1, 10]},
            y=lambda rows, rng: rows.dose + normal(9, 1)(rows, rng),
        ),
        "{control: {treatment: [Control]}, by: [dose]}",
    ),
    "a count for each group": (
        table({"study": STUDIES}, **dict.fromkeys(["Control", "Mid dose"], events(10, 0.2))),
        "{count: Control, control: null}",
    ),
    "a litter's size beside its pups' weights": (
        table({"litter": STUDIES, "_": range(4)}, weight=normal(6, 1), pups=lambda rows, rng: 9 + rows.index // 4 % 5),
        "{formula: weight ~ (1|litter)}",
    ),
    "an outcome that is no condition": (
        table(
            {"study": STUDIES, "animal": range(1, 9)},
            ending=lambda rows, rng: rng.choice(["Scheduled", "Found dead"], len(rows), p=[0.7, 0.3]),
            adenoma=lambda rows, rng: 1 * (rng.random(len(rows)) < np.where(rows.ending == "Scheduled", 0.1, 0.9)),
        ),
        "{events: adenoma, by: null}",
    ),
    "fetuses that are numbered within their litters": (
        table({"study": STUDIES, "litter": range(1, 5), "fetus": range(1, 4)}, g=normal(3.5, 0.2, 2)),
        "{formula: g ~ (1|study/litter), animal: null, repeats: null}",
    ),
    "sizes that are adjusted for survival": (
        table({"study": STUDIES}, tumours=events(40), poly3_n=normal(43, 2)),
        "{events: tumours, survival: {size: poly3_n}}",
    ),
    "a body is no study day": (
        table({"study": STUDIES, "_": range(3)}, body=normal(300, 20), liver=normal(11, 1)),
        "{endpoints: [body, liver]}",
    ),
    "a condition that each strain has had only one of": (
        table({"study": STUDIES, "strain": ["TA98", "TA100"]}, S9=["+S9", "-S9"] * 10, revertants=counts),
        "{by: [strain, S9]}",
    ),
    "plates beside their sum": (
        table({"exp": STUDIES}, P1=counts, P2=counts, Total=lambda rows, rng: rows.P1 + rows.P2),
        "{count: value, replicates: [P1, P2], exposure: null}",
    ),
    "a type is no standard deviation": (
        table({"study": STUDIES}, type=[1, 2] * 5, total=50, dead=events(50)),
        "{events: dead, total: total}",
    ),
    "a standard deviation in French": (
        table({"Etude": STUDIES}, N=10, Moyenne=normal(40, 3), **{"Écart-type": normal(5, 0.5)}),
        "{summary: {sd: Écart-type, n: N}}",
    ),
    "an outcome is no experiment": (
        table({"outcome": TREES[:4], "_": range(6)}, g=normal(30, 3)),
        "{formula: g ~ 1, cluster: null, by: null}",
    ),
    "names that YAML could misread": (
        table({"study": STUDIES, "_": range(3)}, **{"a: #1\n'x' \u2028\x7f": normal(9, 1), "no": normal(70, 1)}),
        "{type: continuous, cluster: study}",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_draft_asks_the_right_question_and_runs(name, tmp_path):
    rows, keys = CASES[name]
    rows.to_csv(tmp_path / "lab.csv", index=False)
    (config := tmp_path / "config.yaml").write_text(text := drafted(tmp_path / "lab.csv"), encoding="utf-8")
    (study,) = parse_yaml(text, name)["studies"].values()
    expected = parse_yaml(keys, name)
    assert {key: study.get(key, "null") for key in expected} == expected
    assert check_studies(str(config), str(date(2026, 1, 1))) == 0


@pytest.fixture
def numbered_groups(tmp_path):
    table({"study": STUDIES, "group": [1, 2, 3], "_": range(3)}, g=normal(250, 9)).to_csv(
        tmp_path / "a.csv", index=False
    )
    return tmp_path / "a.csv"


def test_an_answer_becomes_its_keys(numbered_groups):
    text = drafted(numbered_groups, {"controls:group": ["2"]})
    assert parse_yaml(text, "")["studies"]["a"]["control"] == {"group": ["2"]}


def test_an_open_question_stops_the_config_until_it_is_answered(numbered_groups, tmp_path):
    assert write_draft(tmp_path, numbered_groups) == 0
    config = tmp_path / "config" / "config.yaml"
    with pytest.raises(ConfigError, match=r"line \d+: .*Which group is the control\?"):
        load_config(config)
    lines = config.read_text(encoding="utf-8").replace("# control:", "control:", 1).splitlines()
    config.write_text("\n".join(line for line in lines if "UNDECIDED" not in line), encoding="utf-8")
    study = load_config(config).studies["a"]
    assert (study.control, study.data, study.method) == ({"group": ["1"]}, ["a.csv"], "auto")


def test_a_second_draft_overwrites_nothing_and_says_the_question(tmp_path, capsys):
    CASES["a total by its values"][0].to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "new" / "config").mkdir(parents=True)
    (tmp_path / "new" / "config" / "config.yaml").write_text("mine")
    assert write_draft(tmp_path / "new", tmp_path / "lab.csv") == 0
    assert (tmp_path / "new" / "config" / "config.yaml").read_text() == "mine"
    assert load_config(tmp_path / "new" / "config" / "draft_1.yaml").archive == "archive"
    assert "of 50" in capsys.readouterr().out


def test_a_table_without_a_response_is_refused_and_nothing_is_written(tmp_path):
    table({"study": STUDIES}, route="oral").to_csv(tmp_path / "facts.csv", index=False)
    with pytest.raises(InputError, match="no counts, measurements or findings"):
        write_draft(tmp_path / "new", tmp_path / "facts.csv")
    assert not (tmp_path / "new").exists()


def test_a_send_folder_gives_four_studies(tmp_path):
    (config := tmp_path / "config.yaml").write_text(
        drafted(ROOT / "data" / "send" / "simulated" / "SIM-0[12]"), encoding="utf-8"
    )
    studies = load_config(config).studies
    assert {name: study.send for name, study in studies.items()} == {
        "body_weights": "BW",
        "organ_weights": "OM",
        "clinical_pathology": "LB",
        "findings": "MI",
    }
    assert (studies["body_weights"].repeats.last, studies["findings"].by) == ("BWDY", ["MISPEC", "SEX"])


def test_sheets_are_studies_or_series_as_their_values_show(tmp_path):
    for step, key, value in ((0, "cluster", "sheet"), (50, "by", ["sheet"])):
        with pd.ExcelWriter(path := tmp_path / f"book{step}.xlsx") as book:
            for number, name in enumerate(TREES[:4]):
                table({"_": range(8)}, y=normal(40 + (step + 0.3) * number, 3)).to_excel(
                    book, sheet_name=name, index=False
                )
        assert parse_yaml(drafted(path), "")["studies"][path.stem][key] == value


_NAMES = "study animal group dose sex day date n dead alive mean SD % result unit finding Plate1 Plate2 plates x file"
_CELLS = [
    [""], ["0"], ["50"], ["1", ""], ["0", "1", "2", "-"], ["4.5", "0.25", "-3", "<0.1", ""], ["M", "F"], ["yes", "no"],
    ["S1", "S2", "S3"], ["control", "high", ""], ["2020-01-02", "2021-03-04"], ["3/50", "0/50"], ["4 ± 1", "5 ± 2"],
    ["normal", "cyst"], ["1,050", "2,100"], ["6%", "10%"], list(map(str, range(40))),
]  # fmt: skip


def random_table(seed):
    rng = np.random.default_rng(seed)
    names, rows = rng.choice(_NAMES.split(), rng.integers(1, 7), replace=False), rng.choice([1, 2, 5, 30])
    return pd.DataFrame({name: rng.choice(_CELLS[rng.integers(len(_CELLS))], rows) for name in names})


@pytest.mark.parametrize("seed", range(25))
def test_any_table_gives_a_valid_config_or_a_clear_error(seed, tmp_path):
    random_table(seed).to_csv(tmp_path / "lab.csv", index=False)
    try:
        found, answers = interview(str(tmp_path / "lab.csv")), {}
        while found.open:
            answers[found.open[0].id] = [found.open[0].options[0].value]
            found = interview(str(tmp_path / "lab.csv"), answers)
    except InputError as error:
        assert "lab.csv" in str(error)
    else:
        assert found.view().total and bool(found.problem) != bool(found.sentence and found.history())
        if not found.problem:
            (tmp_path / "config.yaml").write_text(config_text(found), encoding="utf-8")
            assert load_config(tmp_path / "config.yaml").studies

"""The library, the pipeline and a new kind of outcome all go the same way."""

import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import predint_lib
from predint_lib.config.load import load_config
from predint_lib.design import outcomes
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.measurements import Measurements
from tests import designs
from tests.shared import ROOT


@dataclass(frozen=True)
class Durations(Measurements):
    """A toy outcome: times written as minutes and seconds, such as 2:05."""

    def read(self, cells):
        texts = cells.texts(self.terms.response)
        parts = [text.partition(":") for text in texts.names]
        seconds = [60 * int(minutes) + int(rest) if colon else np.nan for minutes, colon, rest in parts]
        return Observations.of(np.array(seconds)[texts.codes])


def test_a_toy_outcome_reaches_a_report_from_this_file_alone(lab, night, request):
    kind = outcomes.OutcomeKind(
        "duration", "formula", Durations, calibration="symmetric", tested_as="measurements", modelled_as="continuous"
    )
    outcomes.OUTCOMES.append(kind)
    request.addfinalizer(outcomes.OUTCOMES.pop)
    table = designs.studies(lambda rng, dose: {"seconds": rng.integers(100, 200, 5)}, [0])
    table["latency"] = [f"{each // 60}:{each % 60:02}" for each in table["seconds"]]
    lab.add("toy", table.drop(columns="seconds"), type="duration", formula="latency ~ (1|study)")
    night()
    limits = pd.read_csv("results/limits.csv")
    assert limits["hist_mean"][0] == pytest.approx(table["seconds"].mean()) and limits["n_history"][0] == 65
    assert "latency" in (lab.folder / "results/studies/toy/report.html").read_text()


def test_analyse_gives_the_rows_of_the_pipeline(lab, night):
    table = designs.with_positives()
    keys = designs.KEYS | {"type": "count", "count": "colonies", "control": {"treatment": "Vehicle"}}
    keys |= {"positive": {"treatment": "Positive control"}, "future": {"where": {"study": "N"}}, "method": "auto"}
    lab.add("ames", table, **keys)
    night()
    stored = pd.read_csv("results/limits.csv")
    found = predint_lib.analyse(table, seed=lab.config["seed"], name="ames", **keys)
    assert list(found.columns) == list(stored.columns) and len(found) == 4
    for name in ("series", "future", "status"):
        assert list(found[name]) == list(stored[name].fillna(""))
    np.testing.assert_allclose(
        found[["seed", "lower", "upper", "observed"]], stored[["seed", "lower", "upper", "observed"]]
    )


def test_a_result_has_its_limits_as_arrays_and_its_notes_have_codes():
    history = pd.DataFrame({"dead": [15, 10, 12], "alive": [35, 40, 38]})
    result = predint_lib.quasi_bin_pi(history, newsize=[40, 50], alternative="upper", nboot=400, seed=1)
    assert list(result.upper) == list(result.to_frame()["upper"]) and np.isnan(result.lower).all()
    assert list(result.expected) == pytest.approx([40 * 37 / 150, 50 * 37 / 150])
    notes = copy.deepcopy(result.notes)
    assert "few_clusters" in [note.code for note in notes] and all(isinstance(note, str) for note in notes)


@pytest.mark.parametrize("path", sorted(ROOT.glob("data/examples/*/config.yaml")), ids=lambda path: path.parent.name)
def test_the_shipped_config_has_the_examples_of_the_app(path):
    shipped = load_config(ROOT / "config/config.yaml").studies
    for name, study in load_config(path).studies.items():
        assert "simulated" in study.title and shipped[name].in_effect() | {"data": ""} == study.in_effect() | {
            "data": ""
        }


def test_a_draft_says_so_in_each_series_and_keeps_its_status():
    table, keys = designs.studies(designs.plates, [0]), designs.KEYS | {"type": "count", "count": "colonies", "seed": 1}
    draft, agreed = predint_lib.analyse(table, **keys, unconfirmed=True), predint_lib.analyse(table, **keys)
    assert "Nobody has yet agreed" in draft["notes"][0] and "agreed" not in agreed["notes"][0]
    pd.testing.assert_frame_equal(draft.drop(columns="notes"), agreed.drop(columns="notes"))

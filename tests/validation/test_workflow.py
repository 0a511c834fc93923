import subprocess
import sys

import pandas as pd
import pytest

from predint_lib.validation.grid import SEED, grid
from predint_lib.validation.measure import measure
from tests.shared import ROOT


@pytest.mark.slow
def test_the_validation_target_reports_each_cell_as_measured_alone(tmp_path):
    folder = tmp_path / "with space"
    folder.mkdir()
    tiny = ["validation_histories=25", "validation_shards=2", "validation_every=113"]
    command = ["-m", "snakemake", "-s", ROOT / "workflow/rules/validation.smk", "validation", "-c1", "--config", *tiny]
    subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)
    results = folder / "results/validation"
    cells = pd.read_csv(results / "coverage.csv", index_col="cell").query("rule == 'auto'")
    assert list(cells.index) == list(range(0, len(grid()), 113))
    assert cells.model.nunique() == 5
    assert cells.coverage[113] == round(measure(grid()[113], SEED + 113, 25)[-1]["coverage"], 5)
    assert all(f"| {model} |" in (results / "tables.md").read_text(encoding="utf-8") for model in cells.model)
    assert (results / "coverage.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(results / "diagnostics.csv").dominant_cluster_power[0] > 0.5

import os
import subprocess
import sys

import pytest
from pytest import approx
from scipy import stats

from predint_lib.errors import InputError
from predint_lib.stats.settings import Settings
from tests.lab import Lab, Shaped, weights
from tests.shared import ROOT


def test_a_family_and_a_method_need_one_file_each_to_reach_a_report(tmp_path):
    lab = Lab(tmp_path)
    # Python imports this at the start of every job.
    lab.write("site/sitecustomize.py", "from tests.stats.toys import continuous, discrete, method")
    lab.variables["PYTHONPATH"] = os.pathsep.join([str(tmp_path / "site"), str(ROOT)])
    lab.add("weights", weights(), type="continuous", formula="weight ~ 1", model="known_spread")
    lab.add("colonies", "n\n" + "100\n700\n" * 10, type="count", count="n", model="plain_poisson")
    lab.add_deaths(method="tally", shards=2)
    lab.add_colonies("short", method="small_sample", shards=2)
    lab.run()
    rows = lab.limits.set_index("study")

    median = weights().weight.median()
    assert (rows.lower.weights, rows.upper.weights) == approx((median - 197, median + 197), abs=10)
    assert (rows.lower.colonies, rows.upper.colonies) == approx(stats.poisson.interval(0.95, 400), abs=4)
    assert (rows.method.deaths, rows.upper.deaths) == ("tally", approx(rows.expected.deaths + 4 * rows.pred_se.deaths))
    for study, texts in {
        "weights": ["The known-spread model was fitted."],
        "colonies": ["A plain Poisson model allowed"],
        "deaths": ["tallied 95% prediction", "only counted.", "come from a tally.", "Each thousand adds one."],
        "short": ["small-sample 95% prediction", "posterior distribution", "the more draws it holds"],
    }.items():
        page = (lab.results / "studies" / study / "report.html").read_text(encoding="utf-8")
        assert [text for text in texts if text not in page] == []


def test_an_unknown_name_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'small_sample'"):
        Settings("symmetric", method="smallsample")
    for keys, message in (("method: exact", "method cannot be 'exact'"), ("model: quasi_poisson", "linear_mixed")):
        with pytest.raises(InputError, match=message):
            Shaped(f"type: continuous, formula: weight ~ 1, {keys}", weights())


def test_the_registries_import_no_numpy():
    code = "import sys, predint_lib.stats.families, predint_lib.stats.settings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

"""What has been released must keep working: names may be added here, and never taken away."""

import doctest
import inspect
import re
from dataclasses import MISSING, fields

import pytest

import predint_lib as pl
from predint_lib.results.columns import CHANGES, COVERAGE, LIMITS
from predint_lib.stats.settings import Settings

SETTINGS = "alternative alpha nboot delta_min delta_max tolerance n_bisec calibration method tolerance_interval seed"
DISCRETE = f"histdat newdat m simultaneous same_study {SETTINGS}"
MIXED = f"model newdat simultaneous mean_of {SETTINGS}"
FUNCTIONS = {
    "lmer": "formula data",
    "lmer_pi_unstruc": f"{MIXED} m",
    "lmer_pi_futvec": f"{MIXED} futvec",
    "lmer_pi_futmat": f"{MIXED} futmat_list",
    "lmer_bs": "model newdat futmat_list nboot seed",
    "quasi_bin_pi": f"{DISCRETE} newsize",
    "beta_bin_pi": f"{DISCRETE} newsize",
    "quasi_pois_pi": f"{DISCRETE} newoffset",
    "neg_bin_pi": f"{DISCRETE} newoffset",
    "rbbinom": "n size prob rho seed",
    "rqbinom": "n size prob phi seed",
    "rqpois": "n lam phi offset seed",
    "rnbinom": "n lam kappa offset seed",
    "snakefile": "",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments(name):
    assert set(FUNCTIONS[name].split()) <= set(inspect.signature(getattr(pl, name)).parameters)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"snakefile"}))
def test_help_is_enough(name):
    function = getattr(pl, name)
    text = function.__doc__
    for section in ("Parameters", "Returns", "References", "Examples"):
        assert f"{section}\n{'-' * len(section)}" in text
    described = ", ".join(re.findall(r"^([\w, ]+) : ", text, re.MULTILINE)).split(", ")
    assert described == list(inspect.signature(function).parameters)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if "_pi" in name])
def test_the_defaults_are_those_of_the_config(name):
    parameters = inspect.signature(getattr(pl, name)).parameters
    shared = [field for field in fields(Settings) if field.name in parameters and field.default is not MISSING]
    assert [parameters[field.name].default for field in shared] == [field.default for field in shared]


def test_a_history_that_supports_no_limits_can_be_told_from_a_bad_argument():
    with pytest.raises(pl.NoLimitsError):
        pl.quasi_pois_pi([12])
    with pytest.raises(ValueError) as caught:
        pl.quasi_pois_pi([12, -1])
    assert not isinstance(caught.value, pl.NoLimitsError)


def test_every_exported_name_exists():
    assert [getattr(pl, name).__name__ for name in pl.__all__] == pl.__all__


def test_result_files_keep_their_columns():
    assert " ".join(LIMITS).startswith(
        "study series future status notes model method alternative alpha content confidence nboot seed unit dispersion "
        "n_history m size hist_mean expected pred_se quant_calib_lower quant_calib_upper lower upper lower_mcse "
        "upper_mcse observed cover"
    )
    assert " ".join(COVERAGE).startswith("series tail delta coverage future")
    assert " ".join(CHANGES).startswith(
        "study series future change old_status new_status old_lower new_lower old_upper new_upper old_observed "
        "new_observed old_cover new_cover"
    )

"""What has been released must keep working: names may be added here, and never taken away."""

import inspect

import pytest

import predint_lib as pl
from predint_lib.results.columns import CHANGES, COVERAGE, LIMITS

DISCRETE = "histdat newdat m simultaneous same_study options"
MIXED = "model newdat simultaneous mean_of options"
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

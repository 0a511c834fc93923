"""What 10,000 bootstrap refits cost with other software: CPU seconds, from a few refits, scaled."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from statsmodels.regression.mixed_linear_model import VCSpec

REPLICATES = 10_000


def _loop(refit, refits):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        refit(rng)  # the first call pays for imports
        start = time.process_time()
        for _ in range(refits):
            refit(rng)
    return (time.process_time() - start) * REPLICATES / refits


def binomial_glm(history, refits=300):
    size = (history.succ + history.fail).to_numpy()
    prob = history.succ.sum() / size.sum()

    def refit(rng):
        events = rng.binomial(size, rng.beta(20 * prob, 20 * (1 - prob), len(size)))
        sm.GLM(np.column_stack([events, size - events]), np.ones(len(size)), sm.families.Binomial()).fit(scale="X2")

    return _loop(refit, refits)


def _counts(rng, history):
    rate = history.y.sum() / history.exposure.sum()
    return rng.poisson(rate * history.exposure.to_numpy() * rng.gamma(20, 1 / 20, len(history)))


def poisson_glm(history, refits=300):
    ones = np.ones(len(history))
    return _loop(lambda rng: sm.GLM(_counts(rng, history), ones, sm.families.Poisson()).fit(scale="X2"), refits)


def negative_binomial(history, refits=200):
    ones, exposure = np.ones(len(history)), history.exposure.to_numpy()
    return _loop(lambda rng: sm.NegativeBinomial(_counts(rng, history), ones, exposure=exposure).fit(disp=0), refits)


def mixed_lm(data, refits=60):
    """The design `(1|a) + (1|b) + (1|a:b)`. Its matrices are built once, outside the loop."""
    codes = [np.unique(labels, return_inverse=True)[1] for labels in (data.a, data.b, data.a * len(data) + data.b)]
    matrices = [np.eye(each.max() + 1)[each] for each in codes]
    names = [[list(range(matrix.shape[1]))] for matrix in matrices]
    components = VCSpec(["a", "b", "a:b"], names, [[matrix] for matrix in matrices])
    ones = np.ones(len(data))

    def refit(rng):
        y = rng.normal(size=len(data)) + sum(matrix @ rng.normal(size=matrix.shape[1]) for matrix in matrices)
        sm.MixedLM(y, ones, ones, exog_vc=components).fit()

    return _loop(refit, refits)


def one_factor_lm(groups, refits=60):
    ones = np.ones(len(groups))

    def refit(rng):
        sm.MixedLM(rng.normal(size=len(groups)) + 0.6 * rng.normal(size=groups.max() + 1)[groups], ones, groups).fit()

    return _loop(refit, refits)


def boot_mer(formula, data, refits=100):
    """None where R or lme4 is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "data.csv"), index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), path, formula, str(refits)]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return float(printed) * REPLICATES / refits if printed.strip() else None

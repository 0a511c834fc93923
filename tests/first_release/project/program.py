"""A program written against the first release. It prints the limits of each of its calls."""

import sys

import pandas as pd

import predint_lib as pl

history, current = pd.read_csv("data/qb_dat1.csv"), pd.read_csv("data/qb_dat2.csv")
plates = pd.read_csv("data/qp_dat1.csv").assign(plates=3)
fit, future = (
    pl.lmer("y_ijk ~ (1|a) + (1|b) + (1|a:b)", pd.read_csv("data/c2_dat1.csv")),
    pd.read_csv("data/c2_dat3.csv"),
)
matrices = {"a": [[1], [1]], "b": [[1, 0], [0, 1]], "a:b": [[1, 0], [0, 1]], "Residual": [[1, 0], [0, 1]]}
options = {"seed": 1, "nboot": 4000}
bisection = {"delta_min": 0.01, "delta_max": 10, "tolerance": 0.001, "n_bisec": 30}
results = {
    "sizes": pl.quasi_bin_pi(history, newsize=[40, 50], calibration="symmetric", **bisection, **options),
    "same_study": pl.beta_bin_pi(history, newdat=current, alternative="upper", same_study=True, **options),
    "three": pl.quasi_pois_pi(plates, m=3, alpha=0.1, **options),
    "asymptotic": pl.quasi_pois_pi(plates, method="asymptotic"),
    "tolerance": pl.neg_bin_pi(plates, newoffset=2, tolerance_interval={"content": 0.9, "confidence": 0.9}, **options),
    "unstructured": pl.lmer_pi_unstruc(fit, m=8, **options),
    "mean": pl.lmer_pi_unstruc(fit, mean_of=3, **options),
    "rows": pl.lmer_pi_futvec(fit, futvec=[0, 1, 3, 4], **options),
    "table": pl.lmer_pi_futmat(fit, newdat=future, simultaneous=False, **options),
    "matrices": pl.lmer_pi_futmat(fit, futmat_list=matrices, **options),
}

assert isinstance(fit, pl.LmerFit) and issubclass(pl.PredintWarning, Warning) and pl.snakefile()
assert (fit.nobs, len(fit.variance_components), len(fit.coefficients)) == (27, 4, 1) and fit.formula
assert pl.lmer_bs(fit, newdat=future, nboot=5, seed=1).shape == (5, 8)
assert list(pl.rbbinom(n=10, size=50, prob=0.1, rho=0.06, seed=1)) == ["succ", "fail"]
assert list(pl.rqbinom(n=10, size=50, prob=0.1, phi=3, seed=1)) == ["succ", "fail"]
assert len(pl.rqpois(n=10, lam=5, phi=3, seed=1)) == len(pl.rnbinom(10, lam=30, kappa=0.05, offset=3, seed=1))
first = results["sizes"]
assert isinstance(first, pl.IntervalResult) and (first.method, first.seed) == ("calibrated", 1)
assert first.dispersion > 1 and first.notes is not None and first.plot().axes and first.traceplot().axes
pd.concat({name: result.to_frame() for name, result in results.items()}, names=["call", "row"]).to_csv(sys.stdout)

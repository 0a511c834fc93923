import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from predint_lib.errors import NoLimitsError
from predint_lib.stats.audit import run_trials, summarise
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.methods.base import bootstrap
from predint_lib.stats.methods.pivots import merge
from predint_lib.stats.settings import Settings
from tests.stats.families.build import DISCRETE, LAYOUTS, discrete, interval, layout, limits, mixed, simulated, typical

MANY = {"method": "small_sample", "nboot": 60_000}
TOLERANCE = {"content": 0.95, "confidence": 0.95}


def test_a_normal_sample_gets_the_t_interval_and_the_exact_tolerance_factors():
    y = np.arange(10.0)
    for keys, factor in (
        ({}, stats.t.ppf(0.975, 9) * 1.1**0.5),
        (TOLERANCE, 3.393),
        (TOLERANCE | {"alternative": "upper"}, 2.911),
    ):
        assert limits(mixed(y), **MANY, **keys)[1] == approx(y.mean() + factor * y.std(ddof=1), rel=0.007)


def test_a_regression_gets_the_t_interval_of_its_row():
    x = np.array([9.0, 0, 1, 2, 3, 4, 5])
    fixed, y = np.column_stack([np.ones(7), x]), x + np.array([1, -1, 2, 0, -2, 1, 0])
    exact = limits(mixed(y, fixed=fixed), method="asymptotic")
    assert np.ptp(limits(mixed(y, fixed=fixed), **MANY)) == approx(np.ptp(exact), rel=0.015)


@pytest.mark.parametrize("means", [[0, 3, 7, 2], [0, 0.6, -0.6, 0.2]])
def test_the_mean_of_a_group_like_the_historical_ones_gets_the_t_interval_of_their_means(means):
    """In the second case the variance between groups comes out negative, and is kept so."""
    y = np.add.outer(means, [-2, -1, 0, 1, 2]).ravel()
    reach = stats.t.ppf(0.975, 3) * np.std(means, ddof=1) * 1.25**0.5
    model = mixed(y, [np.repeat(range(4), 5)], mean_of=5)
    assert limits(model, **MANY)[1] - np.mean(means) == approx(reach, rel=0.025)


def test_groups_that_agree_by_luck_leave_the_room_that_chance_needs():
    y = np.add.outer([0, 0.01, 0], [-2, -1, 0, 1, 2]).ravel()
    row = interval(mixed(y, [np.repeat(range(3), 5)], mean_of=5), method="small_sample").rows[0]
    assert row.upper - row.expected == approx(1.96 * y.std(ddof=1) / 5**0.5, rel=1e-3)
    assert row.expected - row.quant_calib_lower * row.pred_se == approx(row.lower)


def posterior_mixture(family, y, size, future):
    """The distribution function of a future count, from a plain fine grid and SciPy's laws."""
    y, size, is_binomial = np.array(y), np.array(size, dtype=float), "binomial" in family and "negative" not in family
    typical_size, rate = size @ size / size.sum(), y.sum() / size.sum()
    observed = ((y - size * rate) ** 2 / (size * rate * (1 - rate * is_binomial))).sum() / (len(y) - 1)
    cap = min(typical_size if is_binomial else np.inf, 50 * max(observed, 1))
    link = np.log(rate / (1 - rate * is_binomial)) + np.linspace(-3, 3, 61)[:, None, None]
    phi = np.exp((np.arange(40)[:, None] + 0.5) / 40 * np.log(cap))
    mean = np.exp(link) / (1 + np.exp(link) * is_binomial)

    def law(n):
        scaling = {"beta_binomial": (n - 1) / (typical_size - 1), "negative_binomial": n / typical_size}
        excess = (phi - 1) * scaling.get(family, 1)
        if not is_binomial:
            return stats.nbinom(n * mean / excess, 1 / (1 + excess))
        total = 1 / np.minimum(excess / (n - 1), 0.99) - 1
        return stats.betabinom(n, mean * total, (1 - mean) * total)

    prior = (mean * (1 - mean * is_binomial)) ** 0.25 * (cap - phi)
    weights = law(size).pmf(y).prod(axis=-1, keepdims=True) * prior
    return np.cumsum((weights * law(future).pmf(np.arange(81))).sum(axis=(0, 1))) / weights.sum()


@pytest.mark.parametrize("family", DISCRETE)
def test_counts_are_drawn_from_the_posterior_mixture(family):
    y, size = [2, 9, 4, 14, 3], [20, 40, 30, 50, 40]
    expected, model = posterior_mixture(family, y, size, 80), discrete(family, y, size, future=80)
    drawn = model.uncertainty()(np.random.default_rng(0), 50_000).future()[0]
    assert [np.mean(drawn <= count) for count in range(81)] == approx(expected, abs=0.008)
    assert limits(model, **MANY) == approx(np.searchsorted(expected, [0.025, 0.975]), abs=1)


@pytest.mark.parametrize(("family", "size"), [("quasi_binomial", 50), ("beta_binomial", 5000), ("quasi_poisson", 900)])
def test_a_long_history_gives_the_quantiles_of_its_law(family, size):
    phi = {"beta_binomial": 3 / 4999}.get(family, 4)
    truth = discrete(family, np.zeros(1500), size, future=size, parameters=[0.7, phi])
    model, law = truth.fitted_to(truth.draw_history(np.random.default_rng(1))), truth.future_law(0)
    one_sided = [{"content": 0.975, "confidence": 0.5, "alternative": side} for side in ("lower", "upper")]
    tolerance = [limits(model, method="small_sample", **keys)[at] for at, keys in enumerate(one_sided)]
    for found in (limits(model, method="small_sample"), tolerance):
        assert tuple(found) == approx(law.bounds(0.975), abs=0.12 * model.pred_se[0] + 1)
        assert all(limit % 1 == 0 for limit in found)


def test_more_future_groups_need_more_room_unless_they_share_a_study():
    def upper(**future):
        return limits(discrete("quasi_poisson", [300, 520, 410, 660, 380, 450], **future), **MANY)[1]

    assert upper(future=1) < upper(future=[1] * 4, same_study=True) < 0.95 * upper(future=[1] * 4)


@pytest.mark.parametrize("family", DISCRETE)
def test_a_history_without_events_leaves_at_least_the_exact_room(family):
    result = interval(discrete(family, [0] * 10), method="small_sample", observed=1)
    assert (result.method, result.rows[0].lower, result.rows[0].upper, result.rows[0].cover) == (
        "small_sample",
        0,
        1,
        True,
    )
    assert not result.notes


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(DISCRETE),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([1, 2, 9, 50, 10**5])), min_size=2, max_size=6),
    st.sampled_from([1, 30, 10**6]),
    st.sampled_from([{}, TOLERANCE]),
)
def test_no_history_of_counts_is_refused(family, groups, future, keys):
    share, size = np.transpose([*groups, (groups[0][0], 2)])
    model = discrete(family, np.rint(share * size), size, future=future)
    lower, upper = limits(model, method="small_sample", nboot=400, **keys)
    assert 0 <= lower <= upper <= np.max(model.possible[1])


@pytest.mark.parametrize("family", FAMILIES)
def test_shards_merge_exactly(family):
    keys, fit = Settings("equal_tails", nboot=4500, method="small_sample"), typical(family)
    rebuilt = type(fit)(fit.history, fit.future, fit.parameters)
    shards = [bootstrap(rebuilt, keys, 7, blocks) for blocks in (range(1, 3), range(1))]
    assert np.array_equal(merge([bootstrap(fit, keys, 7, range(3))]).values, merge(shards).values)


@pytest.mark.parametrize("keys", [{}, TOLERANCE])
def test_the_audit_finds_the_coverage_that_calibration_lacks(keys):
    truth = discrete("beta_binomial", np.zeros(3), parameters=[0.2, 0.08])
    own = Settings("equal_tails", method="auto", **keys)
    assert summarise([run_trials(truth, own, 5, range(4))], own).rules[0].coverage > 0.93


def test_auto_takes_calibration_only_where_it_holds():
    def one_factor(levels, **future):
        codes = [np.repeat(range(levels), 4)]
        return mixed(simulated(codes, [1, 1]), codes, **future)

    crossed = [np.tile(range(3), 12), np.repeat(range(12), 3)]
    ample = [8, 14, 9, 3, 12, 16, 7, 10, 5, 13]
    short = [one_factor(9), mixed(simulated(crossed, [1, 1, 1]), crossed), discrete("quasi_binomial", ample[:9])]
    short += [discrete("quasi_poisson", [1, 0] * 6), discrete("beta_binomial", ample), one_factor(19, mean_of=5)]
    for model in short:
        assert interval(model, method="auto").rows == interval(model, method="small_sample").rows
    for model in (one_factor(10), one_factor(20, mean_of=5), mixed(np.arange(4)), discrete("quasi_binomial", ample)):
        result = interval(model, method="auto")
        assert (result.method, result.rows) == ("calibrated", interval(model).rows)
    assert interval(one_factor(30), method="auto", **TOLERANCE).method == "small_sample"
    assert interval(discrete("quasi_binomial", ample), method="auto", **TOLERANCE).method == "small_sample"


@pytest.mark.parametrize(
    ("clusters", "method", "warns"), [(3, "auto", False), (2, "auto", True), (4, "calibrated", True)]
)
def test_a_short_history_is_a_note_where_the_method_is_known_to_cure_it(clusters, method, warns):
    levels = [np.repeat(range(clusters), 5)]
    for model in (discrete("quasi_poisson", [40, 55, 31, 47][:clusters]), mixed(simulated(levels, [0.1, 1]), levels)):
        notes = interval(model, method=method).settled(diagnose(model, Context([""] * 20)))
        assert [note.is_warning for note in notes if note.code == "few_clusters"] == [warns]


def test_the_diagram_marks_each_delta():
    result = interval(typical("quasi_poisson"), method="small_sample")
    assert result.diagram.cuts == [result.rows[0].quant_calib_lower, result.rows[0].quant_calib_upper]
    for curve, cut in zip(result.diagram.curves, result.diagram.cuts, strict=True):
        assert np.interp(cut, curve.x, curve.y) == approx(97.5, abs=0.1)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from([0.3, 0.6, 1]),
    st.lists(st.sampled_from([0, 1, 1e6]), min_size=3, max_size=3),
    st.integers(0, 99),
)
def test_every_design_that_can_be_fitted_gets_limits(name, kept, variances, seed):
    levels = layout(name, kept, seed)
    try:
        model = mixed(1e9 + simulated(levels, [*variances[: len(levels)], 1], seed), levels, m=2)
    except NoLimitsError:
        return
    row = interval(model, method="small_sample", nboot=400).rows[0]
    assert 1.5 * model.future_law(0).sd < row.upper - row.expected < 1000 * row.pred_se


def test_a_one_sided_tolerance_limit_from_rare_events_keeps_its_warning():
    for y, warnings in (([1, 1] + [0] * 8, ["tolerance_confidence"]), ([3, 5, 2, 4] * 3, [])):
        result = interval(discrete("quasi_binomial", y), method="auto", alternative="upper", **TOLERANCE)
        assert [note.code for note in result.notes if note.is_warning] == warnings

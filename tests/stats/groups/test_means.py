import subprocess
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

from predint_lib.stats.groups import MOST_DOSES, PAIRWISE, misfit
from predint_lib.stats.groups.compare import Groups, compare, downturn, spreads_differ
from predint_lib.stats.groups.data import holm

DOSES = np.array([0.0, 1, 3, 10])
SIDES = [("both", "two-sided"), ("upper", "greater"), ("lower", "less")]
TIED = [[12, 15, 11, 14, 12, 13], [13, 16, 12, 15, 17], [18, 14, 15, 19, 16], [21, 17, 22, 15, 20]]
GRADED = ["dunnett", "welch", "williams", "dunn", "shirley"]


def measured(samples, doses=None, **more):
    group = np.repeat(range(len(samples)), [len(each) for each in samples])
    doses = np.arange(len(samples)) if doses is None else doses
    return Groups.of("measurements", doses, group, np.concatenate(samples), **more)


def summarised(means, sds, sizes):
    return Groups.of("measurements", range(len(means)), range(len(means)), means, sizes, sd=sds)


def holm_of(p):
    return multipletests(p, method="holm")[1]


def test_holm_is_that_of_statsmodels_and_counts_no_missing_test():
    p = np.random.default_rng(1).uniform(0, 0.4, 7)
    assert holm(p) == pytest.approx(holm_of(p))
    assert holm(np.append(np.nan, p)) == pytest.approx(np.append(np.nan, holm_of(p)), nan_ok=True)


def test_the_table_of_tests_needs_no_numpy_and_names_those_that_fit():
    code = "import sys, predint_lib.stats.groups; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert misfit("dunn", "incidences").endswith("These do: fisher.") and not misfit("fisher", "proportions")
    with pytest.raises(ValueError, match="does not fit measurements"):
        compare(measured(TIED), "both", "fisher")


@pytest.mark.parametrize(("sides", "name"), SIDES)
def test_one_dose_is_students_test_or_the_rank_sum_test(sides, name):
    control, dosed = np.random.default_rng(2).normal([[0], [1]], 1, (2, 8)).round(1)
    groups, student = measured([control, dosed]), stats.ttest_ind(dosed, control, alternative=name).pvalue
    ranked = stats.mannwhitneyu(dosed, control, False, name, method="asymptotic").pvalue
    for test, expected in {"dunnett": student, "williams": student, "dunn": ranked, "shirley": ranked}.items():
        assert compare(groups, sides, test)[0].p == pytest.approx([expected])
    assert compare(groups, sides)[1].p == pytest.approx([student])
    assert compare(groups, sides, trend="jonckheere")[1].p == pytest.approx([ranked])


def test_a_huge_effect_has_a_tiny_positive_p_value_and_constant_values_have_none():
    samples = np.random.default_rng(3).normal(DOSES[:, None] * 3, 1, (4, 10))
    assert 0 < compare(measured(samples), "both")[0].p[-1] < 1e-20
    for found in compare(measured([np.full(3, 0.1)] * 4), "both"):
        assert np.isnan(found.p).all() and "no group has several" in found.remark and not any(found.direction)


@pytest.mark.parametrize(("sides", "name"), SIDES)
def test_welch_is_scipys_with_holm(sides, name):
    alone = [stats.ttest_ind(each, TIED[0], equal_var=False, alternative=name).pvalue for each in TIED[1:]]
    assert compare(measured(TIED), sides, "welch")[0].p == pytest.approx(holm_of(alone))
    assert compare(measured(TIED[:2]), sides, "welch")[1].p == pytest.approx(alone[:1])


def test_welch_leaves_out_a_group_of_one():
    p = compare(measured([*TIED[:2], [30]]), "both", "welch")[0].p
    assert p[0] == pytest.approx(stats.ttest_ind(*TIED[:2], equal_var=False).pvalue) and np.isnan(p[1])


def test_dunn_and_jonckheere_agree_with_scikit_posthocs():
    # Its posthoc_dunn and test_jonckheere, release 0.19, without adjustment.
    dunn, trend = compare(measured(TIED), "both", "dunn", "jonckheere")
    assert dunn.p == pytest.approx(holm_of([0.22657868557365002, 0.02782129457018036, 0.0011789691769908198]))
    assert trend.statistic == pytest.approx([3.6277222970765055], abs=1e-6)


@pytest.mark.parametrize(("doses", "size", "critical"), [(2, 10_000, 1.716), (3, 10_000, 1.739), (3, 6, 1.834)])
def test_williams_has_his_critical_values(doses, size, critical):
    means = np.append(np.zeros(doses), critical * np.sqrt(2 / size))
    found = compare(summarised(means, np.ones(doses + 1), np.full(doses + 1, size)), "upper", "williams")[0]
    assert found.p[-1] == pytest.approx(0.05, abs=3e-4) and found.statistic[-1] == pytest.approx(critical)


def test_williams_pools_a_dip_and_agrees_with_a_simulation_of_unequal_groups():
    sizes, rng = np.array([12, 4, 8, 5]), np.random.default_rng(4)
    found = compare(summarised([0, 0.2, 1.2, 0.8], np.ones(4), sizes), "upper", "williams")[0]
    t = (8 * 1.2 + 5 * 0.8) / 13 / np.sqrt(1 / 12 + 1 / 5)
    means = rng.normal(size=(200_000, 4)) / np.sqrt(sizes)
    top = np.max([np.average(means[:, low:], axis=1, weights=sizes[low:]) for low in (1, 2, 3)], axis=0)
    null = (top - means[:, 0]) / np.sqrt(rng.chisquare(25, 200_000) / 25 * (1 / 12 + 1 / 5))
    assert found.statistic[-1] == pytest.approx(t) and found.p[-1] == pytest.approx(np.mean(null >= t), abs=0.002)
    assert (np.diff(found.p) <= 0).all()


def test_shirley_ranks_anew_at_each_step():
    found = compare(measured(TIED), "upper", "shirley")[0]
    for top in (1, 2, 3):
        values = np.concatenate(TIED[: top + 1])
        ranks, ties, total = stats.rankdata(values), np.unique(values, return_counts=True)[1], len(values)
        variance = total * (total + 1) / 12 - (ties**3 - ties).sum() / (12 * (total - 1))
        best = max(ranks[6 + 5 * low :].mean() for low in range(top)) - ranks[:6].mean()
        assert found.statistic[top - 1] == pytest.approx(best / np.sqrt(variance * (1 / 6 + 1 / 5)))


@pytest.mark.parametrize("test", GRADED)
def test_mirrored_values_and_shuffled_doses_give_the_same_tests(test):
    up, mirrored = compare(measured(TIED), "upper", test, "jonckheere"), measured([-np.array(each) for each in TIED])
    for rise, fall in zip(up, compare(mirrored, "lower", test, "jonckheere"), strict=True):
        assert rise.p == pytest.approx(fall.p, abs=3e-4)
        assert set(rise.direction) == {"up"} and set(fall.direction) == {"down"}
    shuffled = compare(measured([TIED[at] for at in (0, 3, 1, 2)], [0, 3, 1, 2]), "upper", test)[0]
    assert shuffled.p == pytest.approx(up[0].p[[2, 0, 1]], abs=3e-4)


def test_covariates_give_the_analysis_of_covariance():
    rng, group = np.random.default_rng(5), np.repeat(range(4), [9, 7, 8, 6])
    x = rng.normal(-DOSES[group, None] / 5, 1, (30, 2)) * [1, 1e6]
    y = rng.normal(x @ [1, 1e-6] + DOSES[group] / 8)
    fit = sm.OLS(y, np.column_stack([np.ones(30), np.eye(4)[group, 1:], x])).fit()
    null = rng.multivariate_normal(np.zeros(3), fit.cov_params()[1:4, 1:4], 200_000) / fit.bse[1:4]
    null = np.abs(null).max(axis=1) / np.sqrt(rng.chisquare(24, 200_000) / 24)
    doses, trend = compare(Groups.of("measurements", DOSES, group, y, covariates=x), "both")
    assert doses.statistic == pytest.approx(fit.tvalues[1:4]) and "covariates" in doses.words
    assert doses.p == pytest.approx([np.mean(null > abs(t)) for t in fit.tvalues[1:4]], abs=0.004)
    assert trend.p == pytest.approx([sm.OLS(y, np.column_stack([DOSES[group], np.ones(30), x])).fit().pvalues[0]])


@pytest.mark.parametrize("test", GRADED)
def test_what_a_covariate_explains_changes_no_test(test):
    x, y = np.random.default_rng(6).normal(np.repeat(DOSES, 6) / 5, 1, (2, 24))
    plain, shifted = (
        compare(measured(np.split(values, 4), covariates=x), "both", test, "jonckheere") for values in (y, y + 9 * x)
    )
    assert np.append(plain[0].p, plain[1].p) == pytest.approx(np.append(shifted[0].p, shifted[1].p))


def test_a_covariate_that_cannot_be_used_is_said():
    confounded = compare(measured(TIED, covariates=np.repeat([0.1, 0.2, 0.3, 0.3], [6, 5, 5, 5])), "both")[0]
    assert "cannot allow" in confounded.remark and confounded.p == pytest.approx(compare(measured(TIED), "both")[0].p)
    assert "covariate's value is missing" in compare(measured(TIED, covariates=np.full(21, np.nan)), "both")[0].remark


def test_litters_are_tested_by_their_means():
    fetuses = np.random.default_rng(7).normal(size=(4, 5, 3))
    litters = measured(fetuses.reshape(4, -1), unit=np.tile(np.repeat(range(5), 3), 4))
    assert compare(litters, "both")[0].p == pytest.approx(compare(measured(fetuses.mean(axis=2)), "both")[0].p)


def test_means_with_their_sds_give_the_t_tests_but_no_ranks():
    groups = summarised(*([of(each) for each in TIED] for of in (np.mean, stats.tstd, len)))
    for test in ("dunnett", "welch", "williams"):
        assert compare(groups, "both", test)[0].p == pytest.approx(compare(measured(TIED), "both", test)[0].p)
    assert all("only means" in each.remark for each in compare(groups, "both", "dunn", "jonckheere"))
    assert "SD is missing" in compare(summarised([1, 2], [1, np.nan], [5, 5]), "both")[0].remark


def test_many_doses_get_a_cheaper_adjustment_that_is_named():
    groups = measured(np.arange(30)[:, None] / 8 + np.linspace(-1.3, 1.3, 5))
    found = {test: compare(groups, "both", test)[0] for test in PAIRWISE if not misfit(test, "measurements")}
    assert all(found[name].p[-1] < 0.05 < found[name].p[0] for name in ("dunnett", "williams", "shirley"))
    assert found["dunnett"].p == pytest.approx(holm_of(2 * stats.t.sf(np.abs(found["dunnett"].statistic), 120)))
    assert str(MOST_DOSES) in found["dunnett"].words and str(MOST_DOSES) in found["williams"].words


def test_the_approximation_of_williams_p_value_is_close():
    found = compare(
        summarised(np.eye(41)[-1] * 1.8 * np.sqrt(2 / 500), np.ones(41), np.full(41, 500)), "upper", "williams"
    )
    means = np.random.default_rng(10).normal(size=(100_000, 41))
    null = (means[:, 1:].cumsum(axis=1) / np.arange(1, 41)).max(axis=1) - means[:, 0]
    assert found[0].p[-1] == pytest.approx(np.mean(null > 1.8 * np.sqrt(2)), abs=0.002)


def test_spreads_differ_where_it_is_clear_and_seldom_by_chance():
    assert spreads_differ(summarised([40] * 4, [4, 5, 4, 18], [20, 15, 10, 5]))
    assert not spreads_differ(summarised([40] * 2, [4, 5], [900, 900]))
    assert (
        np.mean([spreads_differ(measured(each)) for each in np.random.default_rng(9).normal(size=(150, 4, 6))]) < 0.04
    )


@pytest.mark.parametrize(
    ("means", "top"),
    [([0, 3, 6, 3, -4], (3, 4)), ([0, 3, 6, 5.9, 2], (4,)), ([0, 3, 6, 6, 5.5], ()), ([0, 0.5, 0, -3, -6], ())],
)
def test_a_downturn_needs_a_rise_and_then_a_fall(means, top):
    assert downturn(summarised(means, np.ones(5), np.full(5, 5))) == top

import numpy as np
from pytest import approx
from scipy import stats

from predint_lib.stats.audit import run_trials, summarise
from predint_lib.stats.settings import Settings
from tests.stats.families.build import discrete, mixed, note_codes, typical


def audit(model, blocks, calibration="equal_tails"):
    settings = Settings(calibration)
    return summarise([run_trials(model, settings, 3, range(blocks))], settings)


def test_each_rule_has_its_exact_coverage_for_a_normal_sample():
    result = audit(mixed(np.arange(10)), 16, "symmetric")
    exact = [0.95, 0.95, 1 - 2 * stats.t.sf(2 / np.sqrt(1.1), 9), 9 / 11]
    for rule, coverage in zip(result.rules, exact, strict=True):
        assert rule.coverage == approx(coverage, abs=3 * rule.error)
        assert (rule.below, rule.above) == approx([(1 - coverage) / 2] * 2, abs=3 * rule.error)
    assert (result.histories, result.refused, result.notes) == (400, 0, [])


def test_shards_give_the_audit_of_one_run():
    model, settings = typical("quasi_binomial"), Settings("equal_tails")
    assert summarise([run_trials(model, settings, 3, part) for part in (range(1), range(1, 3))], settings) == audit(
        model, 3
    )


def test_a_shortfall_is_a_warning():
    result = audit(discrete("beta_binomial", np.zeros(4), parameters=[0.5, 0.04]), 12)
    assert (note_codes(result.notes), result.warned) == ({"audit"}, 1)


def test_refused_histories_are_counted():
    result = audit(discrete("quasi_poisson", np.zeros(2), parameters=[8, 2]), 2)
    assert 0 < result.refused < result.histories


def test_the_negative_binomial_holds_its_coverage_with_ten_clusters():
    model = discrete("negative_binomial", np.zeros(10), future=[1, 1, 1], parameters=[100, 0.02])
    assert audit(model, 8).rules[0].coverage > 0.945

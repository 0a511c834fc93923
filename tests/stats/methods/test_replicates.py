import numpy as np
import pytest

from predint_lib.stats.families import FAMILIES
from predint_lib.stats.families.base import Refits
from predint_lib.stats.methods.base import bootstrap
from predint_lib.stats.methods.pivots import CoverageTable, block_count, merge
from predint_lib.stats.settings import Settings
from tests.stats.families.build import discrete, typical


@pytest.mark.parametrize("family", FAMILIES)
def test_shards_merge_exactly_in_any_order(family):
    settings = Settings("equal_tails", nboot=6500)
    whole = merge([bootstrap(typical(family), settings, 7, range(block_count(6500)))])
    # A shard gets a model rebuilt from the saved parameters, as a pipeline job does.
    fit = typical(family)
    rebuilt = type(fit)(fit.history, fit.future, fit.parameters)
    shards = [bootstrap(rebuilt, settings, 7, blocks) for blocks in (range(3, 4), range(1), range(1, 3))]
    assert whole.values.shape == (1, 2, 6500)
    assert np.array_equal(whole.values, merge(shards).values)


def test_blocks_and_seeds_draw_different_replicates():
    model, settings = typical("linear_mixed"), Settings("symmetric", nboot=4000)
    drawn = [bootstrap(model, settings, seed, range(at, at + 1)).values.ravel() for seed in (1, 2) for at in (0, 1)]
    assert np.abs(np.corrcoef(drawn) - np.eye(4)).max() < 0.08


def scripted(future, pred_se):
    """A model whose refits all expect 5, with the given futures (values × replicates), repeated."""
    model = discrete("quasi_poisson", [9] * 5, future=[1] * len(future))
    model.refit = lambda rng, count: Refits(np.full((len(future), count), 5.0), np.full((len(future), count), pred_se))
    model.draw_future = lambda rng, count: np.array([np.resize(row, count) for row in future], dtype=float)
    return model


def pivots(model, calibration):
    return bootstrap(model, Settings(calibration, nboot=400), 0, range(1)).values[0, :, :3].tolist()


def test_pivots_are_the_largest_ratio_on_each_side():
    model = scripted([[9, 6, 1], [4, 7, 3]], 2.0)
    assert pivots(model, "equal_tails") == [[0.5, -0.5, 2], [2, 1, -1]]
    assert pivots(model, "symmetric") == [[2, 1, 2]]


def test_without_spread_a_value_is_hit_or_missed_at_every_delta():
    assert pivots(scripted([[5, 6, 4]], 0.0), "equal_tails") == [[0, -np.inf, np.inf], [0, np.inf, -np.inf]]


def test_a_failed_replicate_is_never_dropped():
    with pytest.raises(FloatingPointError):
        pivots(scripted([[5, 6, 4]], np.nan), "symmetric")


@pytest.mark.parametrize("scale", [1, 30, -1])
def test_the_coverage_grid_reaches_past_the_target(scale):
    values = np.sort(scale * np.random.default_rng(0).uniform(1, 2, 1000)).astype(np.float32)
    grid = CoverageTable(values).on_grid(0.95)
    assert all(coverage == np.mean(values.astype(float) <= delta) for delta, coverage in grid)
    assert grid[0][1] < 0.95 < grid[-1][1]

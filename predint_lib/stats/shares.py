"""The uncertainty of a share of values that come in clusters."""

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats


def clustered_interval(hits: Floats, counts: Floats) -> tuple[float, float]:
    """A 95% Wilson interval at the effective size: that of independent values with the clusters' observed variance."""
    k, total = len(counts), counts.sum()
    if k < 2:
        return 0.0, 1.0
    share = hits.sum() / total
    variance = k / (k - 1) * ((hits - share * counts) ** 2).sum() / total**2
    # Where all values are alike, nothing shows that those of a cluster count for more than one.
    size = k if share in (0, 1) else min(share * (1 - share) / max(variance, 1e-300), total)
    pull = special.stdtrit(k - 1, 0.975) ** 2 / size
    centre, reach = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max(float((centre - reach) / (1 + pull)), 0), min(float((centre + reach) / (1 + pull)), 1)

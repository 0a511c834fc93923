"""Holds today's results against those that an earlier release stored."""

import numpy as np
import pandas as pd


def assert_same_limits(found, stored):
    assert [name for name in found if name in stored] == list(stored)
    for side in ("lower", "upper"):
        error = np.hypot(found[f"{side}_mcse"], stored[f"{side}_mcse"]).fillna(0)
        assert found[side].isna().equals(stored[side].isna())
        assert not ((found[side] - stored[side]).abs() > 4 * error + 1e-6 * stored[side].abs()).any()
    fixed = [name for name in stored if not name.startswith(("lower", "upper", "quant_calib", "notes", "status"))]
    pd.testing.assert_frame_equal(found[fixed], stored[fixed], rtol=1e-5)

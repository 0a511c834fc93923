"""Holds today's results against those that an earlier release stored."""

import hashlib
import json

import numpy as np
import pandas as pd

from predint_lib.archive.entries import Entry
from predint_lib.results.sheets import csv_bytes, csv_rows


def assert_same_limits(found, stored):
    assert [name for name in found if name in stored] == list(stored)
    for side in ("lower", "upper"):
        error = np.hypot(found[f"{side}_mcse"], stored[f"{side}_mcse"]).fillna(0)
        assert found[side].isna().equals(stored[side].isna())
        assert not ((found[side] - stored[side]).abs() > 4 * error + 1e-6 * stored[side].abs()).any()
    fixed = [name for name in stored if not name.startswith(("lower", "upper", "quant_calib", "notes", "status"))]
    pd.testing.assert_frame_equal(found[fixed], stored[fixed], rtol=1e-5)


def rewritten(folder, edit, name="limits.csv", **facts):
    """The entry with another first row in that table, other facts in its manifest, and checksums to match."""
    rows = csv_rows((folder / name).read_bytes())
    (folder / name).write_bytes(content := csv_bytes(rows[0], [edit(rows[0]), *rows[1:]]))
    manifest = json.loads((folder / "manifest.json").read_text()) | facts
    manifest["files"][name] = hashlib.sha256(content).hexdigest()
    (folder / "manifest.json").write_text(text := json.dumps(manifest))
    (folder / "manifest.sha256").write_text(f"{hashlib.sha256(text.encode()).hexdigest()}  manifest.json\n")
    return Entry(folder)

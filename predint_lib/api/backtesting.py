"""The backtest of a table of historical controls."""

from datetime import date
from typing import Any

import pandas as pd

from predint_lib.api import arguments
from predint_lib.api.docstrings import documented
from predint_lib.config.load import validated
from predint_lib.config.schema import Study
from predint_lib.errors import InputError, Note, counted
from predint_lib.reading.files import Contents
from predint_lib.results.backtest import BACKTEST, backtest_rows
from predint_lib.studies.backtest import Trial, past_clusters
from predint_lib.studies.load import load

_FILE = "data.csv"


@documented
def backtest(data: pd.DataFrame, *, seed: arguments.Seed = None, name: str = "backtest", **keys: Any) -> pd.DataFrame:
    """Judge each cluster by limits from strictly earlier clusters, of which it takes at least five.

    Parameters
    ----------
    data
        The historical rows. Messages count them as in a CSV file, whose first row is the header.
    seed, name
        With a config's seed and a study's name, the numbers are those of that study's backtest.csv.
    **keys
        The keys of a study in the config, such as ``type="continuous", formula="log(y) ~ (1|study)", date="start"``.
        ``date`` is required. ``future={"mean_of": 10}`` judges group means, each at its own size.

    Returns
    -------
    One row for each judged value, with the columns of backtest.csv. ``cover``, ``range_cover`` and ``sd_cover`` say
    whether it lay within the limits, the range, and mean ± 2 SD of its history.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import backtest
    >>> studies = pd.DataFrame({"year": range(2015, 2022), "dead": [15, 10, 12, 17, 11, 13, 34], "n": 50})
    >>> backtest(studies, type="binomial", events="dead", total="n", date="year", seed=1)["cover"].tolist()
    [True, False]
    """
    content, number = arguments.as_frame("data", data).to_csv(index=False).encode(), arguments.whole_seed(seed)
    written = {"data": _FILE, "backtest": True, "decimal": ".", "separator": ",", "encoding": "utf-8"}
    study = validated(Study, keys | written, "backtest()")
    others = Contents([file for file in study.files if file != _FILE])
    loaded = load(study, {**others, _FILE: content})
    clusters = [Trial.of(study, loaded, each).judged(name, number) for each in past_clusters(loaded, date.max)]
    refusals, rows = [text for each in clusters for text in each.refusals], list(backtest_rows(clusters))
    if not rows:
        raise InputError(refusals[0] if refusals else "No cluster has five earlier ones, so there is nothing to judge.")
    if refusals:
        text = f"{counted(len(refusals), 'past group')} had no limits. For example: {refusals[0]}"
        arguments.warn([Note("unjudged", text)], 1)
    kinds = dict.fromkeys(("lower", "upper", "size"), "float") | dict.fromkeys(BACKTEST[7:10], "boolean")
    return pd.DataFrame(rows).astype(kinds)

"""A whole table with a study's keys: its limits, the assessment of one cluster, and its backtest."""

from collections.abc import Iterable, Mapping, Set
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.analysis import assessment, limits
from predint_lib.analysis.backtest import past_clusters
from predint_lib.analysis.dataset import Dataset
from predint_lib.api import arguments
from predint_lib.api.docstrings import documented
from predint_lib.config.load import parse_day, validated
from predint_lib.config.schema import Study, judging
from predint_lib.design.levels import label_text
from predint_lib.errors import InputError, Note, counted, listing, suggestion
from predint_lib.reading.files import Contents
from predint_lib.reading.sources import FrameSource
from predint_lib.results.assessment import ASSESSMENT
from predint_lib.results.backtest import BACKTEST, backtest_rows
from predint_lib.results.columns import LIMITS, TEXT, Row, settled
from predint_lib.results.notes import like_notes
from predint_lib.results.records import SeriesResult
from predint_lib.studies.load import load, trial_of

_TABLE = "data"
_CONDITIONS = {"where", "control", "positive"}  # in these, True is a label, which a cell spells TRUE


def _plain(value: Any, key: str) -> Any:
    """A key's value as a config would have it. Arrays, sets and ranges become lists, and labels read as cells do."""
    if isinstance(value, pd.DataFrame):
        raise InputError(
            f"`{key}` cannot be a DataFrame. Give a file's path, or put its rows and columns into the main table."
        )
    if isinstance(value, Mapping):
        return {name: _plain(each, f"{key}.{name}") for name, each in value.items()}
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = pd.Timestamp(str(value)) if value.dtype.kind == "M" else value.item()
    if pd.api.types.is_list_like(value):
        return [_plain(each, key) for each in (sorted(value, key=str) if isinstance(value, Set) else value)]
    if isinstance(value, datetime) and value.time() == time():
        return value.date()
    return str(value).upper() if isinstance(value, bool) and _CONDITIONS & {*key.split(".")[:-1]} else value


def checked_keys(keys: Mapping[str, Any], caller: str) -> Study:
    """The keys of a study whose data is a DataFrame."""
    if keys.get("send"):
        raise InputError(f"{caller} takes a table, but `send` reads folders. Leave it out, and name the columns.")
    return validated(Study, {**{key: _plain(each, key) for key, each in keys.items()}, "data": _TABLE}, caller)


def _dataset(study: Study, table: pd.DataFrame) -> Dataset:
    contents = Contents([file for file in (study.join and study.join.data, study.future.data) if file])
    return load(study, contents, FrameSource(arguments.as_frame(_TABLE, table), _TABLE))


def _frame(rows: list[Row], columns: Iterable[str]) -> pd.DataFrame:
    """Text stays text, verdicts are nullable booleans, and a number that does not apply is NaN."""
    frame = pd.DataFrame(rows, columns=list(columns))
    for name in frame.columns:
        if name in TEXT:
            frame[name] = frame[name].fillna("").astype(str)
        elif name.endswith("cover") or name == "control":
            frame[name] = frame[name].astype("boolean")
        elif frame[name].dtype == object:
            frame[name] = frame[name].astype(float)
    return frame


def _warn_of(results: list[SeriesResult], others: Iterable[tuple[str, Note]] = ()) -> None:
    """One warning for each kind, however many series have it."""
    notes = [*((each.series.label, note) for each in results for note in each.notes), *others]
    found = [(label, note) for label, note in notes if note.is_warning]
    arguments.warn([group.as_note() for group in like_notes(found)], depth=2, takes_all_keys=True)


@documented
def analyse(
    table: pd.DataFrame,
    *,
    seed: arguments.Seed = None,
    name: str = "analyse",
    as_of: date | str | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Compute the limits of every series in a table, as the pipeline does for one study.

    Parameters
    ----------
    table
        The rows. Messages count them as in a CSV file, whose first row is the header.
    seed, name
        With a config's seed and a study's name, the numbers are those of that study in limits.csv.
    as_of
        The day on which the history ends. By default today.
    **keys
        The keys of a study in the config, such as ``type="count", count="colonies", by=["strain"]``.

    Returns
    -------
    The rows of limits.csv. A series that cannot support limits has the status "skipped", and the reason in ``notes``.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import analyse
    >>> groups = pd.DataFrame({"sex": sorted("FM" * 6), "dead": [9, 12, 7, 11, 8, 13, 15, 19, 12, 17, 21, 14], "n": 50})
    >>> analyse(groups, type="binomial", events="dead", total="n", by="sex", seed=1)[["series", "expected"]].round()
      series  expected
    0  sex=F      10.0
    1  sex=M      16.0
    """
    study = checked_keys(keys, "analyse()")
    with arguments.fixes_as_arguments(takes_all_keys=True):
        results = list(limits.analyse(name, _dataset(study, table), _day(as_of), arguments.whole_seed(seed))[1])
    _warn_of(results)
    return _frame(settled([row for each in results for row in limits.limit_rows(name, study.question, each)]), LIMITS)


@documented
def assess(
    table: pd.DataFrame,
    label: object,
    *,
    seed: arguments.Seed = None,
    name: str = "assess",
    as_of: date | str | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Judge the groups of one study by the other studies' controls, and test its doses against its own control.

    Parameters
    ----------
    table
        The rows of that study and of the history. Messages count them as in a CSV file, whose first row is the header.
    label
        The study's label in the column ``cluster``, or text such as ``"compound=clofibrate"``.
    seed, name
        With a config's seed and a study's name, the numbers are those of that study in assessment.csv.
    as_of
        The history ends on this day at the latest. By default today.
    **keys
        The keys of a study in the config, such as ``cluster="study", group="dose", control={"dose": 0}``.

    Returns
    -------
    The rows of assessment.csv: one for each endpoint and group.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import assess
    >>> groups = pd.DataFrame({"study": [*"ABCDEFGG"], "dose": [0] * 7 + [30], "dead": [9, 12, 7, 11, 8, 13, 10, 31]})
    >>> keys = dict(type="binomial", events="dead", total="n", cluster="study", group="dose", control={"dose": 0})
    >>> assess(groups.assign(n=50), "G", seed=1, **keys)[["group", "cover", "direction", "fold"]]
      group  cover direction  fold
    0     0   True             1.0
    1    30  False        up   3.1
    """
    study = checked_keys(keys, "assess()")
    if not study.cluster_columns:
        raise InputError("assess() needs `cluster`, the column that names the studies.")
    with arguments.fixes_as_arguments(takes_all_keys=True):
        dataset = _dataset(study, table)
        found = _one_cluster(dataset, label_text(_plain(label, "label")))
        question = judging(study, found, means=True, whole_groups=True).question
        cluster, assessed = assessment.assess(name, dataset, question, found, _day(as_of), arguments.whole_seed(seed))
    arguments.warn([note for note in cluster.warnings if note.is_warning], depth=1, takes_all_keys=True)
    notes = [(each.label, note) for _, own in assessed for each in own for note in each.notes]
    _warn_of([result for result, _ in assessed], notes)
    rows = [
        row
        for result, own in assessed
        for limit_rows in [list(limits.limit_rows(name, question, result))]
        for each in own
        for row in each.rows(limit_rows)
    ]
    return _frame(rows, ASSESSMENT)


def _one_cluster(dataset: Dataset, text: str) -> str:
    if not (found := assessment.clusters_named(dataset, text)):
        hint = suggestion(text, assessment.known_clusters(dataset))
        raise InputError(f"There is no cluster {text!r} among the rows that are kept. {hint}")
    if len(found) > 1:
        raise InputError(f"{text!r} stands for several clusters: {listing(found, 12)}. Name one of them.")
    return found[0]


def _day(as_of: date | str | None) -> date:
    return parse_day(str(as_of)[: len("2024-06-30")]) if as_of else date.today()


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
    One row for each judged value, with the columns of backtest.csv. ``cover``, ``range_cover``, ``sd_cover`` and
    ``t_cover`` say whether it lay within the limits, the range, mean ± 2 SD, and the t interval of its history.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import backtest
    >>> studies = pd.DataFrame({"year": range(2015, 2022), "dead": [15, 10, 12, 17, 11, 13, 34], "n": 50})
    >>> backtest(studies, type="binomial", events="dead", total="n", date="year", seed=1)["cover"].tolist()
    [True, False]
    """
    study, number = checked_keys(keys | {"backtest": True}, "backtest()"), arguments.whole_seed(seed)
    with arguments.fixes_as_arguments(takes_all_keys=True):
        dataset = _dataset(study, data)
    clusters = [trial_of(study, dataset, each).judged(name, number) for each in past_clusters(dataset, date.max)]
    refusals, rows = [text for each in clusters for text in each.refusals], list(backtest_rows(clusters))
    if not rows:
        raise InputError(refusals[0] if refusals else "No cluster has five earlier ones, so there is nothing to judge.")
    if refusals:
        text = f"{counted(len(refusals), 'past group')} had no limits. For example: {refusals[0]}"
        arguments.warn([Note("unjudged", text)], 1)
    kinds = dict.fromkeys(("lower", "upper", "size"), "float") | dict.fromkeys(BACKTEST[7:10], "boolean")
    return pd.DataFrame(rows).astype(kinds)

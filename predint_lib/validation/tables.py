"""The measured cells as Markdown tables."""

from collections.abc import Iterable, Sequence

import pandas as pd

from predint_lib.stats.diagnostics import ENOUGH_CLUSTERS
from predint_lib.validation.alarms import CHECKS
from predint_lib.validation.grid import MAIN_INTERVAL

TARGET = 0.94


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def _percent(share: float) -> str:
    return "" if pd.isna(share) else f"{100 * share:.1f}"


def _span(shares: pd.Series) -> str:
    return f"{_percent(shares.min())}–{_percent(shares.max())}" if len(shares) else ""


def _number(value: float) -> str:
    return "" if pd.isna(value) else f"{value:g}"


def _overview(cells: pd.DataFrame) -> str:
    band = pd.Series("10 or more", cells.index).where(cells.clusters >= ENOUGH_CLUSTERS, "under 10")
    band = band.where((cells.clusters < ENOUGH_CLUSTERS) | (cells.dispersion <= 3), "10 or more, dispersion 5")
    header = ["Model", "Clusters or levels", "Cells", "Coverage", "Most below", "Most above", "Refused"]
    rows = [
        [
            model,
            name,
            len(part),
            _span(part.coverage),
            _percent(part.below.max()),
            _percent(part.above.max()),
            part.refused.sum(),
            *(_span(part[rival]) for rival in ("asymptotic", "mean_2_sd", "range")),
        ]
        for model, of_model in cells.groupby("model", sort=False)
        for name, part in of_model.groupby(band)
    ]
    return _table([*header, "Asymptotic", "Mean ± 2 sd", "Range"], rows)


def _weak(cells: pd.DataFrame) -> str:
    header = ["Model", "Design", "Clusters", "Mean", "Dispersion", "Future values"]
    rows = [
        [
            *(cell[name] for name in ("model", "design", "clusters")),
            *(_number(cell[name]) for name in ("mean", "dispersion", "future_values")),
            f"{_percent(cell['coverage'])} ± {_percent(cell['error'])}",
            *(_percent(cell[name]) for name in ("below", "above", "warned")),
        ]
        for cell in cells.to_dict("records")
    ]
    return _table([*header, "Coverage", "Below", "Above", "Warned"], rows)


def _other_intervals(cells: pd.DataFrame) -> str:
    rows = [
        [
            interval,
            model,
            len(of_model),
            *(_span(of_model.coverage[chosen]) for chosen in (of_model.warned <= 0.5, of_model.warned > 0.5)),
        ]
        for interval, of_interval in cells.groupby("interval", sort=False)
        for model, of_model in of_interval.groupby("model", sort=False)
    ]
    return _table(["Interval", "Model", "Cells", "Where most histories draw no warning", "Where most do"], rows)


def _alarms(cells: pd.DataFrame) -> str:
    def rates(cell: pd.Series, check: str) -> str:
        power = cell.get(f"{check}_power", float("nan"))
        return "" if pd.isna(power) else f"{_percent(cell[f'{check}_false'])} / {power:.0%}".removesuffix("%")

    rows = [
        [
            *cell[["model", "design", "clusters"]],
            *map(_number, cell[["mean", "dispersion"]]),
            *(rates(cell, check) for check in CHECKS),
            _percent(cell.any_warning),
        ]
        for _, cell in cells.iterrows()
    ]
    return _table(["Model", "Design", "Clusters", "Mean", "Dispersion", *CHECKS, "Any warning"], rows)


def markdown(coverage: pd.DataFrame, alarms: pd.DataFrame) -> str:
    main, others = coverage[coverage.interval == MAIN_INTERVAL], coverage[coverage.interval != MAIN_INTERVAL]
    weak = main[main.coverage < TARGET]
    sections = {
        "True coverage of a 95% interval": _overview(main),
        "Cells under 94% with 10 or more clusters or levels": _weak(weak[weak.clusters >= ENOUGH_CLUSTERS]),
        "Cells under 94% with fewer": _weak(weak[weak.clusters < ENOUGH_CLUSTERS]),
        "Coverage of upper limits, and confidence of tolerance intervals": _other_intervals(others),
        "Diagnostics: false alarms / power": _alarms(alarms),
    }
    opening = f"# Validation\n\nAll data are simulated, {coverage.histories.max():,} histories a cell. Shares are in %."
    return "\n\n".join([opening, *(f"## {title}\n\n{table}" for title, table in sections.items())]) + "\n"

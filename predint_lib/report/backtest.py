"""The track record of a study's limits, as a section of its report."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from predint_lib.common.digits import NOTHING, number, percent, span
from predint_lib.config.schema import Study
from predint_lib.plotting.style import CHART_SIZE
from predint_lib.plotting.track import draw_track
from predint_lib.report.pages import MOST_INLINE, render
from predint_lib.report.pictures import Drawn, canvas_for
from predint_lib.report.table import ShownTable
from predint_lib.results.backtest import PastCluster, PastVerdict
from predint_lib.results.naming import spoken
from predint_lib.stats.track_record import clustered_interval

_RULES = ("These limits", "Historical range", "Mean ± 2 SD")
_MOST_DRAWN = 4  # of many series

_Track = dict[tuple[str, str], list[PastVerdict]]  # by the date and the label of the cluster


def _rule_row(track: _Track, rule: int) -> tuple[str, ...]:
    sides = [[each.sides[rule] for each in own if all(each.sides)] for own in track.values()]
    counts, inside = np.array([(len(own), own.count("inside")) for own in sides if own], float).T
    tails = (f"{sum(own.count(tail) for own in sides):,}" for tail in ("below", "above"))
    interval = span(*map(percent, clustered_interval(inside, counts)))
    return _RULES[rule], *tails, percent(inside.sum() / counts.sum()), interval


def _pooled(study: Study, track: _Track, judged: int) -> ShownTable:
    """The three rules are compared on the values that all of them judge."""
    chance, sides = study.settings.chance_outside, study.settings.alternative
    tails = [
        NOTHING if sides == other else number(judged * chance / study.settings.sides, 2) for other in ("upper", "lower")
    ]
    is_bound = study.kind.is_count or study.settings.is_tolerance_interval
    expected = ("Expected" + ", at worst" * is_bound, *tails, percent(1 - chance), "")
    head = ["", "Below", "Above", "Inside", "95% confidence interval"]
    return ShownTable(head, ["text", *["number"] * 4], [expected, *(_rule_row(track, rule) for rule in range(3))])


def _misses(track: _Track) -> Counter[object]:
    """The number of values with a verdict, and of the misses by each rule and side."""
    judged = [each for own in track.values() for each in own if all(each.sides)]
    return Counter({"judged": len(judged)}) + Counter(pair for each in judged for pair in enumerate(each.sides))


def _series_row(name: str, own: Counter[object], chance: float) -> tuple[str, ...]:
    judged = own["judged"]
    counts = [own[0, "below"], own[0, "above"], judged - own[1, "inside"], judged - own[2, "inside"]]
    return name, f"{judged:,}", number(judged * chance, 2), *(f"{count:,}" for count in counts)


def _picture(study: Study, name: str, track: _Track) -> Drawn:
    per = 100 if study.kind.is_share else 1 if study.kind.is_count else None
    label = f"{study.response} (%)" if study.kind.is_share else study.response
    label += f" per unit of {study.exposure or 'size'}" if per == 1 else ", group mean" if study.future.mean_of else ""
    with canvas_for("track", CHART_SIZE) as canvas:
        draw_track(canvas, [(day, own) for (day, _), own in track.items()], name, label, per)
        return Drawn(canvas.svg())


def backtest_section(study: Study, clusters: Sequence[PastCluster]) -> str:
    whole: _Track = {(cluster.day, cluster.label): cluster.verdicts for cluster in clusters if cluster.verdicts}
    tracks: dict[str, _Track] = defaultdict(lambda: defaultdict(list))
    for key, own in whole.items():
        for each in own:
            tracks[", ".join(filter(None, [spoken(each.series), spoken(each.stratum)]))][key].append(each)
    misses = {name: _misses(track) for name, track in tracks.items()}
    judged, chance = sum(each["judged"] for each in misses.values()), study.settings.chance_outside
    ranked = sorted(tracks, key=lambda name: misses[name][0, "inside"] - (1 - chance) * misses[name]["judged"])
    rows = [_series_row(name, misses[name], chance) for name in ranked]
    head = ["Series", "Judged", "Misses expected", "Below", "Above", "Outside the range", "Outside mean ± 2 SD"]
    drawn = ranked[:_MOST_DRAWN] if len(tracks) > MOST_INLINE else list(tracks)
    return render(
        "backtest.html",
        study=study,
        judged=judged,
        clusters=len(whole),
        pooled=_pooled(study, whole, judged) if judged else None,
        by_series=ShownTable(head, ["text", *["number"] * 6], rows),
        pictures={name: _picture(study, name, tracks[name]) for name in drawn},
        refusals=[text for cluster in clusters for text in cluster.refusals],
    ).decode()

"""The track record of a study's limits, as a section of its report."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from predint_lib.common.digits import NOTHING, number, percent, span
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.errors import counted
from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.style import CHART_SIZE
from predint_lib.plotting.verdicts import draw_track
from predint_lib.report.blocks import (
    AnyBlock,
    DataTable,
    Division,
    Heading,
    Paragraph,
    Phrase,
    Picture,
    message,
    paragraphs,
)
from predint_lib.report.glossary import Glossary
from predint_lib.report.pages import MOST_INLINE
from predint_lib.report.pictures import drawn
from predint_lib.report.series import is_adjusted
from predint_lib.results.backtest import PastCluster, PastVerdict
from predint_lib.stats.track_record import clustered_interval

_RULES = ("These limits", "Historical range", "Mean ± 2 SD", "t interval")
_MOST_DRAWN = 4  # of many series

_Track = dict[tuple[str, str], list[PastVerdict]]  # by the date and the label of the cluster


def _rule_row(track: _Track, rule: int) -> tuple[str, ...]:
    sides = [[each.sides[rule] for each in own if all(each.sides)] for own in track.values()]
    counts, inside = np.array([(len(own), own.count("inside")) for own in sides if own], float).T
    tails = (f"{sum(own.count(tail) for own in sides):,}" for tail in ("below", "above"))
    interval = span(*map(percent, clustered_interval(inside, counts)))
    return _RULES[rule], *tails, percent(inside.sum() / counts.sum()), interval


def _pooled(study: Study, subject: Subject, track: _Track, judged: int) -> DataTable:
    """The rules are compared on the values that all of them judge."""
    chance, sides = study.settings.chance_outside, study.settings.alternative
    tails = [
        NOTHING if sides == other else number(judged * chance / study.settings.sides, 2) for other in ("upper", "lower")
    ]
    is_bound = subject.is_summed or study.settings.is_tolerance_interval
    expected = ("Expected" + ", at worst" * is_bound, *tails, percent(1 - chance), "")
    head = ["", "Below", "Above", "Inside", "95% confidence interval"]
    return DataTable.of_rows(
        head, ["text", *["number"] * 4], [expected, *(_rule_row(track, rule) for rule in range(len(_RULES)))]
    )


def _misses(track: _Track) -> Counter[object]:
    """The number of values with a verdict, and of the misses by each rule and side."""
    judged = [each for own in track.values() for each in own if all(each.sides)]
    return Counter({"judged": len(judged)}) + Counter(pair for each in judged for pair in enumerate(each.sides))


def _series_row(name: str, own: Counter[object], chance: float) -> tuple[str, ...]:
    judged = own["judged"]
    counts = [own[0, "below"], own[0, "above"], *(judged - own[rule, "inside"] for rule in range(1, len(_RULES)))]
    return name, f"{judged:,}", number(judged * chance, 2), *(f"{count:,}" for count in counts)


def _picture(glossary: Glossary, given: Subject, track: _Track) -> Picture:
    first = next(iter(track.values()))[0]
    subject = glossary.subject(given, first.series)
    name = ", ".join(filter(None, [subject.title, glossary.series(first.stratum)]))

    def draw(canvas: Canvas) -> str:
        clusters = [(day, own) for (day, _), own in track.items()]
        draw_track(canvas, clusters, replace(subject, title=name), is_adjusted(glossary.study, first.series))
        return ""

    return drawn("chart", CHART_SIZE, f"The limits as they moved, and the values that they judged. {name}", draw)


def _introduction(study: Study, subject: Subject, judged: int, clusters: int, series: int) -> Paragraph:
    noun = "group mean" if subject.of_means or study.summary else "group" if subject.is_of_groups else "single value"
    text = (
        "Each past control was judged by limits from strictly earlier ones, with this study’s settings and window: "
        f"{counted(judged, noun)} of {counted(clusters, 'cluster' if study.cluster_columns else 'date')}"
        f"{f', pooled over {series:,} series' * (series > 1)}. "
    )
    return Paragraph([text, Phrase("backtest.csv", link="backtest.csv"), " lists them."])


def backtest_section(
    study: Study, clusters: Sequence[PastCluster], names: Mapping[str, str] | None = None
) -> list[AnyBlock]:
    glossary = Glossary.of(study, names)
    whole: _Track = {(cluster.day, cluster.label): cluster.verdicts for cluster in clusters if cluster.verdicts}
    tracks: dict[str, _Track] = defaultdict(lambda: defaultdict(list))
    for key, own in whole.items():
        for each in own:
            tracks[", ".join(filter(None, [glossary.series(each.series), glossary.series(each.stratum)]))][key].append(
                each
            )
    misses = {name: _misses(track) for name, track in tracks.items()}
    judged, chance = sum(each["judged"] for each in misses.values()), study.settings.chance_outside
    ranked = sorted(tracks, key=lambda name: misses[name][0, "inside"] - (1 - chance) * misses[name]["judged"])
    rows = [_series_row(name, misses[name], chance) for name in ranked]
    head = [
        "Series",
        "Judged",
        "Misses expected",
        "Below",
        "Above",
        "Outside the range",
        "Outside mean ± 2 SD",
        "Outside the t interval",
    ]
    shown = ranked[:_MOST_DRAWN] if len(tracks) > MOST_INLINE else list(tracks)
    sizes = [each.size for own in whole.values() for each in own]
    given = study.question.outcome.subject(np.array([size or 1 for size in sizes]), sizes)
    subject, blocks = glossary.subject(given), list[AnyBlock]([Heading("Track record")])
    if judged:
        caveat = (
            "The confidence intervals allow for values that share a cluster and its animals, but not for a drift that "
            "lasts over several clusters."
        )
        by_series = DataTable.of_rows(head, ["text", *["number"] * 7], rows)
        chosen = f"Drawn are the {len(shown)} series with the most misses beyond those expected."
        blocks += [
            _introduction(study, subject, judged, len(whole), len(tracks)),
            _pooled(study, subject, whole, judged),
            Paragraph(caveat, "aside"),
            *[Division([by_series], "open" if shown == list(tracks) else "folded", "Series by series")]
            * (len(rows) > 1),
            *paragraphs(chosen * (len(shown) < len(tracks)), style="aside"),
            Division([_picture(glossary, given, tracks[name]) for name in shown], "gallery"),
        ]
    else:
        blocks.append(Paragraph("No cluster could be judged: each needs limits from at least five earlier ones."))
    if refusals := [text for cluster in clusters for text in cluster.refusals]:
        lead = f"Not counted, for lack of limits: {counted(len(refusals), 'case')}. For example: "
        blocks.append(Paragraph([lead, *message(refusals[0])], "aside"))
    return [Division(blocks, anchor="backtest")]

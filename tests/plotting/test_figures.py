import io
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from predint_lib import lmer, lmer_pi_futmat, lmer_pi_unstruc, quasi_bin_pi, quasi_pois_pi
from predint_lib.plotting.canvas import Canvas, Tick
from predint_lib.plotting.figures import draw_on
from predint_lib.plotting.style import CENTRE, LIMIT, MARKS
from predint_lib.plotting.svg import svg_text
from tests.report.cases import mice, rats

HISTORY = mice().assign(alive=lambda rows: 50 - rows["dead"])[["dead", "alive"]]
QUICK = {"nboot": 1000, "seed": 1}


def heights(figure):
    return [np.asarray(line.get_ydata(), dtype=float) for line in figure.axes[0].lines]


def has_line(figure, values):
    return any(len(y) == len(values) and np.allclose(y, values) for y in heights(figure))


def texts(figure):
    legend = figure.axes[0].get_legend()
    return [text.get_text() for text in (*figure.axes[0].texts, *(legend.texts if legend else ()))]


def test_the_chart_shows_the_history_in_its_own_order():
    result = quasi_bin_pi(HISTORY, newsize=50, **QUICK)
    assert has_line(result.plot(), HISTORY["dead"])
    assert result.plot() is not result.plot()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_traceplot_shows_each_tail_from_the_middle_of_the_bracket():
    figure = quasi_pois_pi(HISTORY["dead"], **QUICK).traceplot()
    assert sum(list(line.get_xdata()[:1]) == [pytest.approx(5.005)] for line in figure.axes[0].lines) == 2
    assert {"Lower limit", "Upper limit"} <= set(texts(figure))


@pytest.mark.parametrize(
    ("history", "options", "method"),
    [(HISTORY * [0, 1], {}, "exact"), (HISTORY, {"method": "asymptotic"}, "asymptotic")],
)
def test_the_traceplot_says_when_nothing_was_calibrated(history, options, method):
    assert texts(quasi_bin_pi(history, **options).traceplot()) == [f"Nothing was calibrated: the limits are {method}."]


@pytest.mark.parametrize("with_rows", [False, True])
def test_fixed_factors_get_named_panels_on_a_log_scale(with_rows):
    fit = lmer("log(weight) ~ sex + (1|study)", rats())
    result = lmer_pi_futmat(fit, newdat=rats()[:8], **QUICK) if with_rows else lmer_pi_unstruc(fit, **QUICK)
    figure = result.plot()
    assert {"sex F", "sex M"} <= set(texts(figure))
    males = sorted(rats().query("sex == 'M'")["weight"])
    assert any(sorted(y) == pytest.approx(males) for y in heights(figure))
    assert figure.axes[0].get_yscale() == "log"


def test_any_label_is_drawn_without_a_warning_or_mathematics():
    name = r"肝臓 $\nope$"
    figure = lmer_pi_unstruc(lmer(f"`{name}` ~ (1|study)", rats().rename(columns={"weight": name})), **QUICK).plot()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.savefig(io.BytesIO(), format="png", bbox_inches="tight")
    assert figure.axes[0].get_ylabel() == name


def test_a_figure_takes_the_usual_changes_of_its_axes():
    figure = quasi_bin_pi(HISTORY, newsize=50, **QUICK).plot()
    figure.axes[0].set(ylabel="Deaths", yticks=[7, 13], yticklabels=["seven", "thirteen"])
    figure.axes[0].axhline(12, color="#123456")
    figure.savefig(svg := io.StringIO(), format="svg")
    assert all(text in svg.getvalue() for text in ("Deaths", "thirteen", "#123456"))


@pytest.mark.parametrize(("scale", "options"), [("linear", {}), ("log", {}), ("symlog", {"linthresh": 2})])
def test_the_svg_puts_marks_and_lines_where_matplotlib_does(scale, options):
    canvas, points = Canvas(4, 3), np.array([(0.2, 1.5), (0.5, 30), (0.6, np.nan), (0.9, 80)])
    canvas.limits((0, 1), (1, 100), scale, **options)
    for style in (MARKS["history"][1], MARKS["above"][1], CENTRE):
        canvas.line(*points.T, style)
    canvas.y_axis("y", [Tick(10, "10")], [("Limits", LIMIT)])
    canvas.x_axis("x", [Tick(0.5, "half")])
    canvas.heading("<Title>")
    draw_on(axes := Figure().add_subplot(), canvas)
    shares = (axes.transData - axes.transAxes).transform(points[[0, 1, 3]])
    expected = 72 * (shares * [canvas.right - canvas.left, -3] + [canvas.left, canvas.margins[0] + 3])
    drawn = [path.get("d") for path in ElementTree.fromstring(svg_text(canvas)).findall("{*}path")]
    places = [np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", steps), dtype=float) for steps in drawn]
    assert sum(each.shape == (3, 2) and np.allclose(each, expected, atol=0.01) for each in places) == 3
    assert drawn[0].count("M") == 2, "a missing value breaks the line"


def test_ticks_legend_and_marks_follow_a_new_range():
    figure = quasi_pois_pi(HISTORY["dead"], newdat=[12, 900], **QUICK).plot()
    axes = figure.axes[0]
    assert axes.get_ylim()[1] < 100
    assert "900" in texts(figure)
    axes.set_ylim(0, 1000)
    assert axes.get_yticks().max() == 1000
    assert has_line(figure, [900])
    assert not any(text.get_visible() for text in axes.texts)
    assert all(line.get_clip_on() for line in axes.lines)
    assert {"Limits", "History"} <= {text.get_text() for text in axes.legend().texts}


def test_new_texts_stay_inside_a_figure_of_a_new_size():
    figure = quasi_bin_pi(HISTORY, newsize=50, **QUICK).plot()
    figure.axes[0].set_title("Deaths\nof\nmice", fontsize=20)
    figure.axes[0].set_ylabel("Dead\nout of\nfifty")
    figure.set_size_inches(5, 4)
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*corner) for corner in figure.axes[0].get_tightbbox().corners())


def test_a_result_draws_on_the_callers_axes():
    result, figure = quasi_bin_pi(HISTORY, newsize=50, **QUICK), Figure()
    left, right = figure.subplots(1, 2)
    assert result.plot(ax=left) is result.traceplot(ax=right) is figure
    assert has_line(figure, HISTORY["dead"])
    assert right.get_title() == "Bisection steps"

import io
import warnings

import numpy as np
import pytest

from predint_lib import lmer, lmer_pi_futmat, lmer_pi_unstruc, quasi_bin_pi, quasi_pois_pi
from tests.report.cases import mice, rats

HISTORY = mice().assign(alive=lambda rows: 50 - rows["dead"])[["dead", "alive"]]
QUICK = {"nboot": 1000, "seed": 1}


def heights(figure):
    return [np.asarray(line.get_ydata(), dtype=float) for line in figure.axes[0].lines]


def has_line(figure, values):
    return any(len(y) == len(values) and np.allclose(y, values) for y in heights(figure))


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_chart_shows_the_history_in_its_own_order():
    result = quasi_bin_pi(HISTORY, newsize=50, **QUICK)
    assert has_line(result.plot(), HISTORY["dead"])
    assert result.plot() is not result.plot()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_traceplot_shows_each_tail_from_the_middle_of_the_bracket():
    figure = quasi_pois_pi(HISTORY["dead"], **QUICK).traceplot()
    assert sum(line.get_xdata()[0] == pytest.approx(5.005) for line in figure.axes[0].lines) == 2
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
    assert {"sex=F", "sex=M"} <= set(texts(figure))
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

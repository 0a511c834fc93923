"""Figures as the pages take them: SVG, both saved as a file and embedded."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from markupsafe import Markup

from predint_lib.plotting.canvas import Canvas
from predint_lib.plotting.style import report_style


class Drawn(NamedTuple):
    svg: bytes
    caption: str = ""

    @property
    def uri(self) -> Markup:
        return Markup("data:image/svg+xml;base64," + base64.b64encode(self.svg).decode())


@cache
def _canvas(kind: str, size: tuple[float, float]) -> Canvas:
    return Canvas(*size)


@contextmanager
def canvas_for(kind: str, size: tuple[float, float]) -> Iterator[Canvas]:
    """Each kind of figure keeps one canvas, since its drawings can reuse most of each other's artists."""
    with report_style():
        yield _canvas(kind, size)

"""How an assessment tests, and what reports call things. None of these keys changes a limit."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from predint_lib.common import capacity
from predint_lib.config.values import Block, Condition, Name, as_number
from predint_lib.stats.groups import PAIRWISE, TRENDS

_Pairwise: Any = Literal[tuple(PAIRWISE)]
_Trend: Any = Literal[tuple(TRENDS)]


class LeftOut(Block):
    where: Condition
    """Groups with such rows are shown and judged, but not tested."""
    reason: Name
    """Why, as the report will say."""


class TestKeys(Block):
    pairwise: _Pairwise | None = None
    """Each dose against the concurrent control. The default follows the data."""
    trend: _Trend | None = None
    """The test for a trend; by default `linear`."""
    leave_out: list[LeftOut] = Field(default_factory=list)
    """Doses that are not tested, such as toxic ones."""


def _number_or_name(value: object) -> object:
    try:
        number = float(str(as_number(value)))
    except ValueError:
        if isinstance(value, str) and value.strip()[:1].isalpha():
            return value.strip()
        raise ValueError(f"must be a number such as 100, or a name such as plate, not {value!r}.") from None
    if not 0 < number <= capacity.COUNT:
        raise ValueError(f"must be above 0 and at most {capacity.COUNT:,}, not {value!r}.")
    return number


class ReportKeys(Block):
    tests: TestKeys = TestKeys()
    """The tests of `predint assess`."""
    labels: dict[Name, Name] = Field(default_factory=dict)
    """What reports call a column or an endpoint, such as `{OMSTRESN: Organ weight}`."""
    per: Annotated[float | str, BeforeValidator(_number_or_name)] | None = None
    """Binomial and count: reports show values per so many of the total or exposure (`100`), or per one by this name
    (`plate`). Result files keep their scale."""
    unconfirmed: bool = False
    """A draft that nobody has agreed to yet. Its notes, pages and documents say so."""

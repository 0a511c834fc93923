"""Where a study's rows come from. The first source here that takes a study is its source."""

from typing import Any

from predint_lib.common.registry import Registry
from predint_lib.reading.sources.base import Source

SOURCES: Registry[type[Source]] = Registry(
    send="predint_lib.reading.send.source:SendStudies",
    files="predint_lib.reading.sources.plain:PlainFiles",
)


def source_of(study: Any) -> Source:
    return next(source for kind in SOURCES.values() if (source := kind.of(study)))

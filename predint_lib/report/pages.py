"""The templates, and the pages that need no figures. Nothing heavy is imported here."""

import re
from datetime import date
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from predint_lib import __version__
from predint_lib.errors import counted
from predint_lib.report.names import file_stem, own_page
from predint_lib.results.naming import spoken

if TYPE_CHECKING:
    from predint_lib.config.schema import Study

# Users' text is escaped, so it cannot hold these.
_PROVENANCE = b"<!-- provenance -->"
_AS_OF = re.compile(rb'(<time id="as-of">)[^<]*')


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {each.__name__: each for each in (counted, file_stem, own_page, spoken)}
    environment.filters["grouped"] = "{:,}".format
    environment.globals |= {"version": __version__, "zip": zip, "most_rows": 200}
    return environment


def render(template: str, **context: object) -> bytes:
    return _environment().get_template(template).render(context).encode(errors="replace")


def failed_page(name: str, study: "Study", reason: str, as_of: date) -> bytes:
    return render("failed.html", name=name, study=study, reason=reason, as_of=as_of)


def with_provenance(content: bytes, provenance: bytes) -> bytes:
    """Completes a series' own page. Any other file stays as it is."""
    return content.replace(_PROVENANCE, provenance, 1)


def restamp(page: bytes, as_of: date) -> bytes:
    return _AS_OF.sub(lambda found: found[1] + as_of.isoformat().encode(), page, count=1)

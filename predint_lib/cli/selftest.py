"""`predint selftest`: runs the known cases, writes their record, and prints what missed."""

import time
from datetime import datetime
from pathlib import Path

from predint_lib.cli.output import say
from predint_lib.errors import ConfigError
from predint_lib.report.pages import page_bytes
from predint_lib.report.word import document_bytes
from predint_lib.selftest.cases import run_cases
from predint_lib.selftest.document import quantity, selftest_report, verdict, written
from predint_lib.storage import atomic


def run_selftest(folder: Path) -> int:
    """The exit status: 1 on any miss."""
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder} is a file. Name the folder in which to write selftest.docx and selftest.html.")
    folder.mkdir(parents=True, exist_ok=True)
    started, clock = datetime.now().astimezone(), time.monotonic()
    sections = run_cases()
    report = selftest_report(sections, started, time.monotonic() - clock)
    values = [each for own in sections.values() for each in own]
    for each in values:
        if not each.agrees:
            expected, got, allowed = written(each)
            numbers = f"expected {expected} ± {allowed}, got {got}"
            say(f"Miss: {each.case}. {quantity(each)}: {numbers}. {each.failure}".strip())
    say(verdict(values))
    atomic.write(page := folder / "selftest.html", page_bytes(report))
    atomic.write(document := folder / "selftest.docx", document_bytes(report, made=started.date()))
    say(f"Record: {document} and {page}")
    return int(not all(each.agrees for each in values))

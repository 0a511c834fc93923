"""The stages of an export that follow the limits: each study's document and workbook, and their delivery."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from predint_lib.errors import InputError, listing
from predint_lib.pipeline import layout, published
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.review import Review
from predint_lib.pipeline.stages.earlier import stored
from predint_lib.report.export import export_files
from predint_lib.report.study import StudyReport
from predint_lib.storage import atomic, codec
from predint_lib.storage.bundle import reading, writing

_SUFFIXES = ("docx", "xlsx")


def documents(plan: Plan, planned: StudyPlan) -> None:
    """Makes one study's document and workbook, in its work folder."""
    with reading(planned.work.calibrated) as results:
        failure = results.failure
    with writing(plan.documents(planned)) as bundle:
        if failure:
            return bundle.fail(failure)
        account, series = stored(planned)
        if not any(result.interval for result in series):
            return bundle.fail(f"No series has limits. {series[0].series.skipped}")
        report = StudyReport(planned.name, planned.study, account, plan.day, series)
        for suffix, content in export_files(report, date.fromisoformat(plan.today), plan.template_bytes()).items():
            bundle.archive.writestr(suffix, content)
        return None


def _copied(plan: Plan, planned: StudyPlan) -> Iterator[str]:
    """Copies the study's files to where users find them, and says so. Raises InputError if it has none."""
    if not plan.documents(planned).is_file():
        raise InputError(published.why_stopped(planned.work.log("*")))
    review = Review(plan, planned, reads_files=True)
    with reading(plan.documents(planned)) as bundle:
        if reason := bundle.failure or review.refusal:
            raise InputError(reason)
        if review.loss:
            yield f"{planned.name}: {review.loss} Check that this is meant."
        for suffix in _SUFFIXES:
            atomic.write(path := layout.EXPORTS / f"{planned.name}.{suffix}", bundle.archive.read(suffix))
            yield f"Wrote {path}"


def export(plan: Plan) -> None:
    """Delivers each study's files. One that fails loses its earlier ones, which could pass for new."""
    lines, failures, unpublished = list[str](), [], []
    for name, planned in plan.studies.items():
        try:
            lines += _copied(plan, planned)
        except (InputError, PermissionError) as error:
            failures.append(f"{name} failed. {error}")
            for suffix in _SUFFIXES:
                with suppress(OSError):
                    (layout.EXPORTS / f"{name}.{suffix}").unlink()
        else:
            unpublished += [] if published.holds(*published.pages_receipt(planned)) else [name]
    if unpublished:
        lines.append(f"These limits of {listing(unpublished)} are not those in force. `predint run` publishes today's.")
    atomic.write(layout.OUTCOME, codec.encode(published.Delivery(lines, failures)))
    if failures:
        raise InputError(" ".join(failures))  # so that plain Snakemake ends with an error too

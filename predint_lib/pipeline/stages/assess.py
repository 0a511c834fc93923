"""The stages of an assessment that follow the limits: its endpoints, and its folder."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from predint_lib.analysis import cleaned
from predint_lib.analysis.comparisons import comparisons
from predint_lib.analysis.limits import limit_rows
from predint_lib.analysis.series import series_inputs
from predint_lib.archive.entries import StudyData, fill
from predint_lib.errors import suggestion
from predint_lib.pipeline import layout
from predint_lib.pipeline.archiving import study_data
from predint_lib.pipeline.layout import assessment_folder
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.published import AssessmentOutcome
from predint_lib.pipeline.stages.earlier import RESULT
from predint_lib.report.assessment.endpoint import AssessedEndpoint, assessed_endpoint
from predint_lib.report.assessment.page import AssessedStudy, assessment_page, findings
from predint_lib.report.assessment.workbook import history_workbook
from predint_lib.results.assessment import ASSESSMENT
from predint_lib.results.columns import LIMITS
from predint_lib.results.failure import failed_row
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import atomic, codec
from predint_lib.storage.bundle import reading, writing


def endpoints(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of an assessed study's endpoints: their tests, figures and tables."""
    work, study, part = planned.work, planned.study, slice(shard, None, planned.effort.page_shards)
    with reading(work.ingested) as ingested, reading(work.calibrated) as results, writing(work.assessed(shard)) as own:
        if results.failure:
            return
        table, cluster = cleaned.from_csv(ingested.archive.read("cleaned.csv")), ingested.get("assessed.json")
        listed = list(enumerate(results.get("digests.json")))[part]
        for (at, digest), given in zip(
            listed, series_inputs(planned.name, study.question, plan.seed, table, [], part), strict=True
        ):
            result = results.get(digest + RESULT)
            limits, found = (
                list(limit_rows(planned.name, study.question, result)),
                comparisons(given, result.series.future),
            )
            own.put(f"{at}.json", [assessed_endpoint(study, cluster, result, each, limits) for each in found])


def _clusters(planned: StudyPlan) -> list[str] | None:
    """The labels of the study's clusters; None if its files could not be read."""
    with reading(planned.work.ingested) as ingested:
        return list(ingested.get("clusters.json")) if "clusters.json" in ingested else None


def _assessed(planned: StudyPlan) -> tuple[AssessedStudy, bytes]:
    """The study as the page shows it, and its rows of limits.csv."""
    endpoints: dict[int, list[AssessedEndpoint]] = {}
    for path in planned.assessed_files:
        with reading(path) as shard:
            endpoints |= {int(Path(member).stem): shard.get(member) for member in shard.archive.namelist()}
    with reading(planned.work.ingested) as ingested, reading(planned.work.calibrated) as results:
        failure, limits = results.failure or "", results.archive.read("limits.csv").partition(b"\n")[2]
        cluster = None if failure else ingested.get("assessed.json")
    in_order = [each for at in sorted(endpoints) for each in endpoints[at]]
    return AssessedStudy(planned.name, planned.study, cluster, in_order, failure), limits


def _store(plan: Plan, files: dict[str, bytes], data: list[StudyData]) -> None:
    """Files that users put beside ours stay."""
    folder = assessment_folder(plan.assessed)
    facts = {"created": datetime.now(UTC).isoformat(timespec="seconds"), "as_of": plan.as_of, "assessed": plan.assessed}
    draft = atomic.partial_path(folder)
    try:
        fill(draft, facts, plan.seed, files, data)
        for old in folder.glob("data/*.csv.gz"):
            old.unlink()
        # The workbook goes first: if it is held open, the old page and its verdicts are still together.
        for path in sorted(draft.rglob("*.*"), key=lambda path: path.suffix != ".xlsx"):
            (target := folder / path.relative_to(draft)).parent.mkdir(parents=True, exist_ok=True)
            atomic.move(path, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _outcome(plan: Plan) -> AssessmentOutcome:
    label, known = plan.assessed, {name: _clusters(planned) for name, planned in plan.studies.items()}
    parts = [_assessed(plan.studies[name]) for name, labels in known.items() if labels is None or label in labels]
    studies = [study for study, _ in parts]
    failures = [f"{study.name} failed. {study.failure}" for study in studies if study.failure]
    if not any(label in (labels or ()) for labels in known.values()):
        hint = suggestion(label, (each for labels in known.values() for each in labels or ()))
        return AssessmentOutcome(f"No study has a cluster {label!r} among the rows that it keeps. {hint}", [], failures)
    rows = [row for study in studies for endpoint in study.endpoints for row in endpoint.rows]
    rows += [dict.fromkeys(ASSESSMENT) | failed_row(study.name, study.failure) for study in studies if study.failure]
    files = {
        "limits.csv": csv_bytes(LIMITS, []) + b"".join(limits for _, limits in parts),
        "assessment.csv": csv_bytes(ASSESSMENT, rows),
        "history.xlsx": history_workbook(label, studies, plan.day),
        "report.html": assessment_page(label, studies, plan.day),
    }
    _store(plan, files, [study_data(plan.studies[study.name], not study.failure) for study in studies])
    return AssessmentOutcome("", findings(studies), failures)


def assess(plan: Plan) -> None:
    """Writes an assessment's folder, which is also an entry that `predint verify` can recompute."""
    atomic.write(layout.ASSESSED, codec.encode(_outcome(plan)))

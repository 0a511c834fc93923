"""The stages of an assessment that follow the limits: its endpoints, and its folder."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from predint_lib.analysis.comparisons import comparisons
from predint_lib.analysis.limits import limit_rows
from predint_lib.analysis.series import series_inputs
from predint_lib.archive.entries import StudyData, fill
from predint_lib.errors import Note, listing, suggestion
from predint_lib.pipeline import layout
from predint_lib.pipeline.archiving import study_data
from predint_lib.pipeline.layout import assessment_folder
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.published import Delivery, why_stopped
from predint_lib.pipeline.review import Review
from predint_lib.pipeline.stages.earlier import RESULT
from predint_lib.pipeline.stages.inputs import cleaned_table
from predint_lib.pipeline.stages.publish import link_assessments
from predint_lib.report.assessment.endpoint import AssessedEndpoint, assessed_endpoint
from predint_lib.report.assessment.findings import AssessedStudy, findings
from predint_lib.report.assessment.page import assessment_files
from predint_lib.results.assessment import ASSESSMENT
from predint_lib.results.columns import LIMITS, failed_row
from predint_lib.results.sheets import csv_bytes
from predint_lib.storage import atomic, codec
from predint_lib.storage.bundle import reading, writing


def endpoints(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of an assessed study's endpoints: their tests, figures and tables."""
    work, study, part = planned.work, planned.study, slice(shard, None, planned.effort.page_shards)
    with reading(work.ingested) as ingested, reading(work.calibrated) as results, writing(work.assessed(shard)) as own:
        if results.failure:
            return
        table, cluster = cleaned_table(ingested), ingested.get("assessed.json")
        names = ingested.get("account.json").names
        listed = list(enumerate(results.get("digests.json")))[part]
        for (at, digest), given in zip(
            listed, series_inputs(planned.name, study.question, plan.seed, table, [], part), strict=True
        ):
            result = results.get(digest + RESULT)
            limits, found = (
                list(limit_rows(planned.name, study.question, result)),
                comparisons(given, result.series.future),
            )
            own.put(f"{at}.json", [assessed_endpoint(study, cluster, result, each, limits, names) for each in found])


def _labels(planned: StudyPlan, member: str) -> list[str] | None:
    """A list of clusters that the study's ingestion left; None if it did not come so far."""
    if not planned.work.ingested.is_file():
        return None
    with reading(planned.work.ingested) as ingested:
        return list(ingested.get(member)) if member in ingested else None


def _failed(planned: StudyPlan, reason: str) -> tuple[AssessedStudy, bytes]:
    limits = csv_bytes(LIMITS, [failed_row(planned.name, reason)]).partition(b"\n")[2]
    return AssessedStudy(planned.name, planned.study, None, [], reason), limits


def _assessed(plan: Plan, planned: StudyPlan) -> tuple[AssessedStudy, bytes]:
    """The study as the page shows it, and its rows of limits.csv."""
    if not planned.is_assessed:
        return _failed(planned, why_stopped(planned.work.log("*")))
    if (review := Review(plan, planned, reads_files=True)).refusal:
        return _failed(planned, review.refusal)
    endpoints: dict[int, list[AssessedEndpoint]] = {}
    for path in planned.assessed_files:
        with reading(path) as shard:
            endpoints |= {int(Path(member).stem): shard.get(member) for member in shard.archive.namelist()}
    with reading(planned.work.ingested) as ingested, reading(planned.work.calibrated) as results:
        failure, limits = results.failure or "", results.archive.read("limits.csv").partition(b"\n")[2]
        cluster, account = (None if failure else ingested.get(name) for name in ("assessed.json", "account.json"))
    if cluster and review.loss:
        lost = Note("assessed_study", review.loss, "Check that this is meant.")
        cluster = replace(cluster, warnings=[lost, *cluster.warnings])
    in_order = [each for at in sorted(endpoints) for each in endpoints[at]]
    return AssessedStudy(planned.name, planned.study, cluster, in_order, failure, account), limits


def _store(plan: Plan, files: dict[str, bytes], data: list[StudyData]) -> None:
    """Replaces the assessment as a whole. Files that users put beside ours stay."""
    folder = assessment_folder(plan.assessed).resolve()
    facts = {"created": datetime.now(UTC).isoformat(timespec="seconds"), "as_of": plan.as_of, "assessed": plan.assessed}
    with atomic.replacing_folder(folder) as draft:
        fill(draft, facts, plan.seed, files, data)

        def ours(within: str, names: list[str]) -> list[str]:
            paths = (Path(within, name).relative_to(folder) for name in names)
            return [path.name for path in paths if (draft / path).is_file() or path.match("data/*.csv.gz")]

        if folder.is_dir():
            shutil.copytree(folder, draft, symlinks=True, ignore=ours, dirs_exist_ok=True)


def _unknown(plan: Plan, known: list[str], failures: list[str]) -> Delivery:
    """For a label that no cluster has as its own. It may still stand for one."""
    label = plan.assessed
    meant = sorted({each for planned in plan.studies.values() for each in _labels(planned, "meant.json") or ()})
    if len(meant) == 1:
        return Delivery(meant=meant[0])
    if meant:
        refusal = f"{label!r} fits {len(meant):,} clusters: {listing([repr(each) for each in meant], 12)}. Name one."
    else:
        refusal = f"No study has a cluster {label!r} among the rows that it keeps. {suggestion(label, known)}"
    return Delivery([], failures, refusal.strip())


def _own_warnings(study: AssessedStudy) -> list[Note]:
    """Those about the assessed cluster, and the first of each remedy about its tests."""
    of_tests = [note for each in study.endpoints for note in each.comparison.notes if note.is_warning]
    return [
        *(study.cluster.warnings if study.cluster else ()),
        *{each.remedy: each for each in of_tests[::-1]}.values(),
    ]


def _deliver(plan: Plan) -> Delivery:
    label, known = plan.assessed, {name: _labels(planned, "clusters.json") for name, planned in plan.studies.items()}
    concerned = [plan.studies[name] for name, labels in known.items() if labels is None or label in labels]
    parts = [_assessed(plan, planned) for planned in concerned]
    studies = [study for study, _ in parts]
    failures = [f"{study.name} failed. {study.failure}" for study in studies if study.failure]
    if not any(label in (labels or ()) for labels in known.values()):
        return _unknown(plan, [each for labels in known.values() for each in labels or ()], failures)
    if not any(planned.is_assessed for planned in concerned):
        return Delivery([], [*failures, "There is no new assessment."])  # a crash says nothing of the data
    rows = [row for study in studies for endpoint in study.endpoints for row in endpoint.rows]
    rows += [dict.fromkeys(ASSESSMENT) | failed_row(study.name, study.failure) for study in studies if study.failure]
    files = {
        "limits.csv": csv_bytes(LIMITS, []) + b"".join(limits for _, limits in parts),
        "assessment.csv": csv_bytes(ASSESSMENT, rows),
        **assessment_files(label, studies, plan.day, date.fromisoformat(plan.today), plan.template_bytes()),
    }
    _store(plan, files, [study_data(plan.studies[study.name], not study.failure) for study in studies])
    link_assessments()
    lines = [*findings(studies), f"Report: {assessment_folder(label) / 'report.html'}"]
    return Delivery(lines, failures, assessed=label, warnings={study.name: _own_warnings(study) for study in studies})


def assess(plan: Plan) -> None:
    """Writes an assessment's folder, which is also an entry that `predint verify` can recompute."""
    atomic.write(layout.OUTCOME, codec.encode(_deliver(plan)))

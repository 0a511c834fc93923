"""The pages that start the pipeline and hand out what it made: the overview, runs, assessments and exports."""

from pathlib import Path

from flask import Blueprint, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.security import safe_join

from predint_lib.app import adding, files, project, published, schedule
from predint_lib.app.jobs import Jobs
from predint_lib.app.outlook import KnownExperiment, experiments_of
from predint_lib.app.project import read_config
from predint_lib.config import DEFAULT_PATH
from predint_lib.errors import ConfigError, InputError
from predint_lib.pipeline import layout
from predint_lib.report.word_template import check_template

pages = Blueprint("running", __name__)

_MOST_ALERTS = 8
_ACCEPTABLE = ("history_lost", "archive", "clock")  # the kinds of alert that `--accept` settles
_TEMPLATE = ("word", "0")  # where the choice of a template is stored
_PAGES = ("index.html", "studies", "assessments")
# A report's own script may sort its tables. The sandbox gives it a foreign origin, so it can do nothing in the app.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; img-src data: blob:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)


def jobs() -> Jobs:
    found: Jobs = current_app.extensions["jobs"]
    return found


def _acceptable(standings: dict[str, published.StudyStanding]) -> str:
    """Stands for the alerts that can be accepted. Empty if a run might raise others, which nobody has seen."""
    alerts = [each for each in published.alerts() if each["kind"] in _ACCEPTABLE]
    is_settled = all(each.is_current or each.failure for each in standings.values())
    return project.digest(alerts) if alerts and is_settled else ""


@pages.get("/")
def overview() -> ResponseReturnValue:
    try:
        if (now := read_config()).open_draft:
            return render_template("open_draft.html", data=now.open_draft)
        standings = published.standings(now)
    except ConfigError as error:
        return render_template("faulty_config.html", path=Path(DEFAULT_PATH).absolute(), problem=error.message)
    if not standings:
        return adding.start()
    alerts = published.alerts()
    lost = {each["study"] for each in alerts if each["kind"] == "history_lost"}  # their failure says the same
    return render_template(
        "overview.html",
        standings=standings,
        alerts=[each for each in alerts if not (each["kind"] == "failed" and each["study"] in lost)],
        most_alerts=_MOST_ALERTS,
        can_accept=_acceptable(standings),
        has_index=layout.INDEX.is_file() and all(each.is_current or each.failure for each in standings.values()),
        unfinished=project.all_stored("answers"),
    )


def _started(kind: str, arguments: list[str], title: str, subjects: list[str]) -> ResponseReturnValue:
    if not read_config().studies:
        raise InputError("There are no data yet. Add some first.")
    jobs().start(kind, arguments, title, subjects)
    return redirect(url_for(".progress"), 303)


@pages.post("/run")
def run() -> ResponseReturnValue:
    accepted = request.form.get("accept")
    if accepted and accepted != _acceptable(published.standings(read_config())):
        raise InputError("The data or the alerts have changed since you saw them. Run first, and read the new alerts.")
    return _started("run", ["--accept"] if accepted else [], "Computing the limits", request.form.getlist("study"))


def _template() -> str:
    return str((project.stored(*_TEMPLATE) or {}).get("path", ""))


def _template_arguments() -> list[str]:
    return [f"--template={files.inside(path)}"] if (path := _template()) else []


@pages.post("/export")
def export() -> ResponseReturnValue:
    now, names = read_config(), request.form.getlist("study")
    if not now.studies.keys() >= set(names):
        abort(404)
    return _started("export", [*_template_arguments(), "--", *names], "Writing the documents", names)


@pages.get("/assess")
def assessments(problem: str = "") -> ResponseReturnValue:
    now, failures = read_config(), {}
    known: dict[str, list[KnownExperiment]] = {}
    for name, study in now.studies.items():
        try:
            listed = {each.label for own in known.values() for each in own}
            known[name] = [each for each in experiments_of(name, study, now.seed) if each.label not in listed]
        except InputError as error:
            failures[name] = error.message
    page = render_template(
        "assess.html",
        experiments={name: own for name, own in known.items() if own},
        titles={name: now.title(name) for name in now.studies},
        failures=failures,
        made=published.assessments(now),
        template=_template(),
        problem=problem,
    )
    return page, 400 if problem else 200


@pages.post("/assess")
def assess() -> ResponseReturnValue:
    label = request.form.get("label", "").strip()
    if not (label and label.isprintable()):
        return assessments("Choose a study from the list.")
    return _started("assess", [*_template_arguments(), "--", label], f"Assessing {label}", [label])


@pages.post("/template")
def choose_template() -> ResponseReturnValue:
    """Without a file, documents get the plain look again."""
    if not ((file := request.files.get("file")) and file.filename):
        project.discard(*_TEMPLATE)
        return redirect(url_for(".assessments"), 303)
    try:
        check_template(file.read(), file.filename)
        file.seek(0)
        place = files.receive([(f"{Path(file.filename).stem}.docx", file.stream)], read_config().locations)[0]
    except InputError as error:
        return assessments(error.message)
    project.store(*_TEMPLATE, {"path": place.as_posix()})
    return redirect(url_for(".assessments"), 303)


@pages.get("/progress")
def progress() -> ResponseReturnValue:
    if not (job := jobs().latest):
        return redirect(url_for(".overview"), 303)
    if job.is_going:
        return render_template("progress.html")
    now, status, made = read_config(), job.command.status, []
    if job.kind == "run" and not status:
        own = [url_for("editing.data_set", name=name) for name in job.subjects if name in now.studies]
        return redirect(own[0] if own else url_for(".overview"), 303)
    if job.kind == "run" and status == 1 and any(each.failure for each in published.standings(now).values()):
        return redirect(url_for(".overview"), 303)
    # After a failure, the files on the disk may be those of an earlier day.
    if job.kind == "assess" and status in (0, 1):
        made = [each for each in published.assessments(now) if [each.label] == job.subjects]
        made = [each for each in made if not status or each.time >= job.started]
    elif job.kind == "export" and status in (0, 1):
        current = [name for name, each in published.standings(now).items() if each.is_current]
        made = published.exported(now, [name for name in current if name in (job.subjects or current)])
    found = published.latest_assessment(job.subjects[0]) if job.kind == "assess" and made else None
    return render_template("ended.html", made=made, found=found, titles={name: now.title(name) for name in now.studies})


@pages.post("/stop")
def stop() -> ResponseReturnValue:
    jobs().stop()
    return redirect(url_for(".progress"), 303)


@pages.get("/results/<path:path>")
def result(path: str) -> ResponseReturnValue:
    """The reports as pages. Every other file is a download, so nothing in it can run."""
    root = layout.RESULTS.absolute()
    file = Path(safe_join(str(root), path) or abort(404))
    try:
        is_ours = files.is_inside(file) and file.resolve().is_relative_to(root.resolve()) and file.is_file()
    except OSError:
        is_ours = False
    if not is_ours:
        abort(404, "That file is not there now. A run takes away what is out of date, and writes it anew.")
    if file.suffix == ".html" and file.relative_to(root).parts[0] in _PAGES:
        response = send_file(file, "text/html")
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
    else:
        is_assessed = file.parent.parent == layout.ASSESSMENTS.absolute()  # all of those have the same names
        name = f"{file.parent.name} {file.name}" if is_assessed else file.name
        response = send_file(file, as_attachment=True, download_name=name)
        response.headers["Content-Security-Policy"] = "sandbox allow-downloads; default-src 'none'"
    return response


@pages.get("/nightly")
def nightly() -> ResponseReturnValue:
    time, locations = f"{schedule.HOUR:02}:{schedule.MINUTE:02}", list(dict.fromkeys(read_config().locations))
    return render_template("nightly.html", schedule=schedule.schedule(), time=time, locations=locations)

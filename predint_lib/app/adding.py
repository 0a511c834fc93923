"""The pages that bring data in: an upload, a file of the project, an example, or a newer export."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from predint_lib.app import files, history, project
from predint_lib.app.answering import begin_answers, with_studies
from predint_lib.app.editing import named, propose
from predint_lib.app.project import ConfigText, read_config
from predint_lib.common.fixes import Edit, fixed
from predint_lib.common.provenance import bundled
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.pipeline import layout
from predint_lib.reading.files import checksum

pages = Blueprint("adding", __name__)

LIMITS = (
    f"Up to {files.size_text(files.UPLOAD_BYTES)} and {files.UPLOAD_FILES:,} files at a time, "
    f"and {files.size_text(files.UNPACKED_BYTES)} once unpacked."
)
TOO_LARGE = (
    f"That is more than the app takes. {LIMITS} Copy larger data into the project's folder, and pick them there."
)
_EXAMPLES = bundled("data/examples")
# The keys that name files, each with what the page calls that file.
_FILE_KEYS = {"data": "", "join.data": "facts about the experiments", "future.data": "new values to judge"}


def _example_configs() -> dict[str, ConfigText]:
    return {path.parent.name: ConfigText(path.read_text("utf-8")) for path in sorted(_EXAMPLES.glob("*/config.yaml"))}


def _choices(now: ConfigText) -> dict[str, Any]:
    """What the parts for dropping and picking data show."""
    passed_over = [layout.RESULTS, Path(now.config.archive if now.config else "archive")]
    found = files.data_in_project(passed_over)
    return {
        "found": found,
        "in_use": now.locations,
        "limits": LIMITS,
        "too_large": TOO_LARGE,
        "most": files.UPLOAD_BYTES,
    }


@pages.get("/add")
def start(problem: str = "") -> ResponseReturnValue:
    now = read_config()
    examples = {name: [each.title(study) for study in each.studies] for name, each in _example_configs().items()}
    page = render_template(
        "add.html",
        is_first=not now.studies,
        examples=examples,
        unfinished=project.all_stored("answers"),
        problem=problem,
        **_choices(now),
    )
    return page, 400 if problem else 200


def _given(now: ConfigText) -> tuple[str, bool]:
    """The location that the form picks or uploads, and whether it is a new copy."""
    if uploads := [(each.filename, each.stream) for each in request.files.getlist("files") if each.filename]:
        place, is_new = files.receive(uploads, now.locations)
        return place.as_posix(), is_new
    if not (location := request.form.get("location", "")):
        raise InputError("No file was chosen.")
    files.check_location(location)
    return Path(location).as_posix(), False


@pages.post("/add")
def add() -> ResponseReturnValue:
    location, is_new = "", False
    try:
        location, is_new = _given(read_config())
        return redirect(begin_answers(location), 303)
    except InputError as error:
        if is_new and Path(location).is_dir():
            return start(f"{error.message} The files are in the project now, so you can pick one of them below.")
        if is_new:
            Path(location).unlink()
        return start(error.message)


def _copied_example(name: str, example: ConfigText, now: ConfigText) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each study of an example, with its files copied into the project."""

    def copied(location: str) -> str:
        with (_EXAMPLES / name / Path(location).name).open("rb") as file:
            return files.receive([(Path(location).name, file)], now.locations)[0].as_posix()

    for study, keys in example.studies.items():
        edits = [Edit(key, copied(paths[0])) for key, paths in _files_of(keys).items()]
        yield study, fixed(example.keys(study), edits)


@pages.post("/examples/<name>")
def example(name: str) -> ResponseReturnValue:
    given = _example_configs().get(name) or abort(404)
    studies = dict(_copied_example(name, given, read_config()))
    title = f"Add the example “{given.title(next(iter(studies)))}”"
    change = history.save_change(title, lambda now: with_studies(now, studies)[0])
    return redirect(url_for("running.overview", saved=change and change.number), 303)


def _files_of(study: Study) -> dict[str, list[str]]:
    others = {"join.data": study.join and study.join.data, "future.data": study.future.data}
    return {"data": list(study.data)} | {key: [path] for key, path in others.items() if path}


@pages.get("/data/<name>/newer")
def newer(name: str, problem: str = "") -> ResponseReturnValue:
    now = named(name)
    own = [(path, _FILE_KEYS[key]) for key, paths in _files_of(now.studies[name]).items() for path in paths]
    page = render_template("newer.html", name=name, title=now.title(name), own=own, problem=problem, **_choices(now))
    return page, 400 if problem else 200


def _replacements(studies: Mapping[str, Study], old: str, new: str) -> dict[str, list[Edit]]:
    """The edits for every study that reads the old file, so that none is left behind on it."""
    edits: dict[str, list[Edit]] = {}
    for name, study in studies.items():
        for key, paths in _files_of(study).items():
            if Path(old) in map(Path, paths):
                paths = list(dict.fromkeys(new if Path(path) == Path(old) else path for path in paths))
                edits.setdefault(name, []).append(Edit(key, paths if len(paths) > 1 else paths[0]))
    return edits


def _can_take_the_place(new: Path, old: Path) -> bool:
    """Exports of one name are what a program writes regularly, so the config must go on naming that place."""
    return new.name == old.name and new.is_file() and files.is_inside(old) and old.is_file()


@pages.post("/data/<name>/newer")
def replace(name: str) -> ResponseReturnValue:
    now, old = named(name), request.form.get("old", "")
    study = now.studies[name]
    try:
        if old and old not in project.locations_of(study):
            raise history.StaleError
        new, is_new = _given(now)
        if Path(new) in map(Path, project.locations_of(study)):
            raise InputError(f"That is the same as {new}, which this data set reads already. Nothing was changed.")
    except InputError as error:
        return newer(name, error.message)
    if old and request.files and _can_take_the_place(Path(new), Path(old)):
        swap, edits = history.FileSwap(old, checksum(old), new, is_new), _replacements(now.studies, old, new)
        return propose(f"Replace {old} by a newer export", edits, "A copy of the older one is kept.", swap=swap)
    if old:
        remark = (
            f"The older export stays at {old}, but is no longer read. If a program writes its exports there, "
            "have it write to the new place."
        )
        return propose(f"Replace {old} by {new}", _replacements(now.studies, old, new), remark)
    alike = [each for each, other in now.studies.items() if other.data == study.data]
    return propose(f"Also read {new}", {each: [Edit("data", [*study.data, new])] for each in alike})

"""The page of questions, for new data and for a data set that is reopened.

Every answer goes to a file at once. The config changes only when the user saves, so a night in between is unharmed.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from predint_lib.app import files, history, project
from predint_lib.app.chart import history_chart
from predint_lib.app.editing import named, propose
from predint_lib.app.project import ConfigText
from predint_lib.app.settings import Setting, setting_edits, settings_of
from predint_lib.common.fixes import Edit, flow
from predint_lib.config import edit
from predint_lib.config.keys.limits import MethodKeys
from predint_lib.drafting.interview import Interview, interview, reopen
from predint_lib.drafting.questions import FormQuestion, Option
from predint_lib.drafting.writing import HEAD_KEYS
from predint_lib.errors import InputError

pages = Blueprint("answering", __name__)

_KIND = "answers"
_COMMENT = "# Written by `predint app`. You can edit it by hand too: the app keeps your comments."
_ALWAYS_SHOWN = 3  # so few options take no more room than a fold
_ROWS_SHOWN = 50
_ROWS_IN_SIGHT = 10  # if no control is among these, the view opens at the first one
_CHART_WIDTHS = (620, 310)  # of one alone, and of each of several
# A config's other defaults would change what the questions showed.
_INHERITED = {*MethodKeys.model_fields, "max_loss"}


@dataclass
class KeptAnswers:
    """What the user has said so far about new `data`, or about the config's `study`."""

    data: str = ""
    study: str = ""
    title: str = ""
    questions: dict[str, list[str]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return project.digest(self.data, self.study)

    def interview(self) -> Interview:
        if self.study:
            return reopen(named(self.study).keys(self.study), self.questions)
        if self.data != project.read_config().open_draft:  # which the config names, wherever it lies
            files.check_location(self.data)
        return interview(self.data, self.questions)

    def offered_settings(self, found: Interview) -> list[Setting]:
        if not self.study:
            return []
        study = named(self.study).studies[self.study]
        return list(settings_of(study, bool(found.keys.get("date") or study.send)))


def _loaded(key: str) -> KeptAnswers:
    return KeptAnswers(**project.stored(_KIND, key) or abort(404))


def _begin(answers: KeptAnswers) -> str:
    """Gives the address of the questions. Answers that were left unfinished are taken up again."""
    answers.interview()
    if not project.stored(_KIND, answers.key):
        project.store(_KIND, answers.key, asdict(answers))
    return url_for("answering.questions", key=answers.key)


def begin_answers(location: str) -> str:
    return _begin(KeptAnswers(data=location, title=Path(location).absolute().stem.replace("_", " ")))


@pages.post("/draft")
def finish_draft() -> ResponseReturnValue:
    return redirect(begin_answers(project.read_config().open_draft or abort(404)), 303)


@pages.post("/data/<name>/questions")
def reopen_questions(name: str) -> ResponseReturnValue:
    return redirect(_begin(KeptAnswers(study=name, title=named(name).title(name))), 303)


def _state(answers: KeptAnswers, found: Interview) -> dict[str, list[str]]:
    """Each field of the form with what is chosen in it."""
    chosen = {f"question:{each.id}": sorted(each.chosen or ()) for each in found.questions}
    chosen |= {f"setting:{each.key}": [each.chosen(answers.settings)] for each in answers.offered_settings(found)}
    return chosen | {"title": [answers.title]}


def _folded(question: FormQuestion) -> tuple[list[Option], list[Option]]:
    """The options in plain sight, and those behind a fold. An answer moves none, or the arrow keys would skip."""
    options, proposed = question.options, question.proposed or ()
    if len(options) <= _ALWAYS_SHOWN + (not proposed):
        return options, []
    plain = [each for each in options if each.value in proposed] or options[:_ALWAYS_SHOWN]
    return plain, [each for each in options if each not in plain]


@pages.get("/questions/<key>")
def questions(key: str, problem: str = "") -> ResponseReturnValue:
    answers = _loaded(key)
    try:
        found = answers.interview()
    except InputError as error:
        return render_template("unreadable.html", answers=answers, problem=error.message), 400
    opening = found.first_control if found.first_control >= _ROWS_IN_SIGHT else 0
    first = max(request.args.get("row", opening, type=int), 0)
    histories = found.history()
    charts = [history_chart(each, _CHART_WIDTHS[len(histories) > 1]) for each in histories]
    page = render_template(
        "questions.html",
        answers=answers,
        found=found,
        folded=_folded,
        settings=answers.offered_settings(found),
        shown=json.dumps(_state(answers, found)),
        view=found.view(first, _ROWS_SHOWN),
        first=first,
        step=_ROWS_SHOWN,
        charts=list(filter(None, charts)),
        problem=problem,
    )
    return page, 400 if problem else 200


def _posted() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The form's fields as they were shown, and as they came back."""
    try:
        shown = {name: sorted(values) for name, values in json.loads(request.form["shown"]).items()}
    except (ValueError, TypeError, AttributeError):
        abort(400)
    # Browsers send every line break as CRLF.
    return shown, {name: sorted(each.replace("\r\n", "\n") for each in request.form.getlist(name)) for name in shown}


@pages.post("/questions/<key>")
def answer(key: str) -> ResponseReturnValue:
    shown, posted = _posted()
    with project.locked():
        answers = _loaded(key)
        # Only what was touched here is taken, so proposals follow anew, and another tab's answers stay.
        for name, values in posted.items():
            kind, _, own = name.partition(":")
            if values == shown[name]:
                continue
            if kind == "question":
                answers.questions[own] = values
            elif kind == "setting" and values:
                answers.settings[own] = values[0]
            elif kind == "title" and values:
                answers.title = " ".join(values[0].split()) or answers.title
        project.store(_KIND, key, asdict(answers))
    if "save" not in request.form:
        return redirect(url_for(".questions", key=key), 303)
    try:
        return _save(answers, posted | {"title": [answers.title]})
    except InputError as error:
        return questions(key, error.message)


def _save(answers: KeptAnswers, posted: Mapping[str, list[str]]) -> ResponseReturnValue:
    found = answers.interview()
    if found.open or found.problem:
        raise InputError(found.problem or f"One question still needs your answer: {found.open[0].text}")
    if _state(answers, found) != posted:
        raise InputError("The questions have changed since you last saw them. Look them over, then save again.")
    if answers.study:
        return _propose_edits(answers, found)
    studies = dict(found.studies)
    names: list[str] = []
    for name, keys in studies.items():
        part = keys.get("title") or name.replace("_", " ")
        studies[name] = {"title": answers.title} | keys | {"title": answers.title + f": {part}" * (len(studies) > 1)}

    def rewrite(now: ConfigText) -> str:
        text, names[:] = with_studies(now.without_open_draft() if now.open_draft == answers.data else now, studies)
        return text

    change = history.save_change(f"Add “{answers.title}” from {answers.data}", rewrite)
    project.discard(_KIND, answers.key)
    saved = change and change.number
    if len(names) > 1:
        return redirect(url_for("running.overview", saved=saved), 303)
    return redirect(url_for("editing.data_set", name=names[0], saved=saved), 303)


def _propose_edits(answers: KeptAnswers, found: Interview) -> ResponseReturnValue:
    now, name = named(answers.study), answers.study
    edits = [*found.edits, *setting_edits(answers.offered_settings(found), answers.settings)]
    edits += [Edit("title", answers.title)] * (answers.title != now.title(name))
    edits += [Edit("unconfirmed")] * now.studies[name].unconfirmed
    if not edits:
        project.discard(_KIND, answers.key)
        return redirect(url_for("editing.data_set", name=name), 303)
    return propose(f"Save the answers about “{answers.title}”", {name: edits}, answers=answers.key)


@pages.post("/questions/<key>/discard")
def discard(key: str) -> ResponseReturnValue:
    project.discard(_KIND, key)
    return redirect(url_for("running.overview"), 303)


def with_studies(now: ConfigText, studies: Mapping[str, Mapping[str, Any]]) -> tuple[str, list[str]]:
    """The config with these studies added, and the names that they got. One that is there already is not repeated."""
    if not now.config and not now.document:
        head = [f"{key}: {flow(value)}" for key, value in HEAD_KEYS.items()]
        now = ConfigText("\n".join([*(now.text.splitlines() or [_COMMENT]), *head, ""]))
    defaults, names = now.document.get("defaults") or {}, []
    for wanted, given in studies.items():
        keys = {key: value for key, value in HEAD_KEYS["defaults"].items() if key not in defaults} | dict(given)
        keys = {key: value for key, value in keys.items() if key not in _INHERITED or defaults.get(key) != value}
        keys |= {key: None for key in defaults if key not in keys and key not in _INHERITED}
        name = now.free_name(wanted)
        added = ConfigText(edit.put_study(now.text, name, keys))
        twin = next((each for each in now.own if now.own[each] == added.own[name]), None)
        names.append(twin or name)
        now = now if twin else added
    return now.text, names

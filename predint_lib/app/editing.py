"""A data set's page, with its warnings and exclusions; the review of a change before it is saved; and undo."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from predint_lib.app import history, project, published
from predint_lib.app.history import FileSwap
from predint_lib.app.outlook import MOST_COMPUTED, OpenWarning, effect, open_warnings, outlook
from predint_lib.app.project import ConfigText, read_config
from predint_lib.common.fixes import Edit, as_fix
from predint_lib.config import edit
from predint_lib.config.values import listed
from predint_lib.errors import InputError, Note
from predint_lib.report.glossary import Glossary
from predint_lib.results.records import Series, SeriesResult

pages = Blueprint("editing", __name__)

_KIND = "proposals"
_MOST_CHANGES_SHOWN = 500


def named(name: str) -> ConfigText:
    """The config, if it has this study."""
    now = read_config()
    return now if name in now.studies else abort(404)


def _results(now: ConfigText, name: str) -> list[SeriesResult] | None:
    """Those of the last run if they are current, or else computed here. None if they are too many for that."""
    if (stored := published.current_results(now, name)) is not None:
        return stored
    seen = outlook(name, now.studies[name], now.seed)
    return seen.results(seen.inputs) if len(seen.inputs) <= MOST_COMPUTED else None


@pages.get("/data/<name>")
def data_set(name: str, problem: str = "") -> ResponseReturnValue:
    now, seen, results, failure = named(name), None, None, None
    try:
        seen, results = outlook(name, now.studies[name], now.seed), _results(now, name)
    except InputError as error:
        failure = error
    page = render_template(
        "data_set.html",
        name=name,
        title=now.title(name),
        study=now.studies[name],
        version=now.version,
        standing=published.standings(now, name)[name],
        has_alert=any(each["study"] == name and each["kind"] == "history_lost" for each in published.alerts()),
        seen=seen,
        glossary=seen.glossary if seen else Glossary.of(now.studies[name]),
        failure=failure,
        results=results,
        warnings=open_warnings(results or [], seen.glossary) if seen else [],
        skipped=[each.series for each in results or () if not each.interval],
        problem=problem,
    )
    return page, 400 if problem else 200


def _warning(now: ConfigText, name: str) -> OpenWarning:
    """The one that the form names. Its fix is looked up here, and never taken from the form."""
    for each in open_warnings(_results(now, name) or [], outlook(name, now.studies[name], now.seed).glossary):
        if each.name == request.form.get("warning"):
            return each
    raise InputError("That warning has changed or gone since the page was shown, so nothing was saved. Go back to see.")


def _skipped(now: ConfigText, name: str) -> Series:
    """The one without limits whose reason the form names."""
    for each in _results(now, name) or ():
        if each.series.fix and project.digest(each.series.skipped) == request.form["skipped"]:
            return each.series
    raise InputError("That series has changed since the page was shown, so nothing was saved. Go back to see.")


def _assessment_warning(name: str) -> Note:
    """Its fix repeats keys as they were, so it is good only while the assessment is."""
    label = request.form["assessed"]
    if not any(each.label == label and each.is_older for each in published.assessments(read_config())):
        for note in published.latest_assessment(label).warnings.get(name, ()):
            if project.digest(note) == request.form.get("warning"):
                return note
    raise InputError("The settings or the data have changed since that assessment. Assess the study again first.")


def _reason() -> str:
    if reason := " ".join(request.form.get("reason", "").split()):
        return reason
    raise InputError("Give a reason. The reports will state it.")


@pages.post("/data/<name>/fix")
def fix(name: str) -> ResponseReturnValue:
    now = named(name)
    try:
        outlook(name, now.studies[name], now.seed)
    except InputError as error:
        return propose(f"Mend “{now.title(name)}”", {name: error.fix}, error.message)
    if "skipped" in request.form:
        series = _skipped(now, name)
        return propose(f"Mend “{now.title(name)}”", {name: series.fix}, series.refusal)
    note = _assessment_warning(name) if "assessed" in request.form else _warning(now, name).note
    *doubts, remedy = note.advice.rstrip(".").split(". ")
    remark = " ".join([note.text, *(f"{each}." for each in doubts)])
    if note.code == "downturn":
        # Only the user knows the evidence of toxicity, and the documents state it.
        (rule,), reason = note.fix[0].value, _reason()
        where = {key: [own] if isinstance(own, str) else own for key, own in rule["where"].items()}
        rows = Glossary.of(now.studies[name]).condition(where)
        edits = [replace(note.fix[0], value=[rule | {"reason": reason}])]
        title = f"Leave out of the tests of “{now.title(name)}”: {reason}"
        return propose(title, {name: edits}, f"{remark} The rows where {rows} are still judged, but no longer tested.")
    return propose(f"In “{now.title(name)}”: {remedy}", {name: note.fix}, remark)


def _saved(name: str, change: history.SavedChange | None) -> ResponseReturnValue:
    return redirect(url_for(".data_set", name=name, saved=change and change.number), 303)


@pages.post("/data/<name>/acknowledge")
def acknowledge(name: str) -> ResponseReturnValue:
    now, reason = named(name), _reason()
    added = Edit("acknowledge", _warning(now, name).acknowledgements(now.studies[name], reason), "add")
    title = f"Acknowledge a warning on “{now.title(name)}”: {reason}"
    return _saved(name, history.save_change(title, lambda now: edit.apply_fix(now.text, name, [added])))


@pages.post("/data/<name>/exclude")
def exclude(name: str) -> ResponseReturnValue:
    now, reason = named(name), _reason()
    for each in outlook(name, now.studies[name], now.seed).experiments:
        if each.label == request.form.get("experiment"):
            added = Edit("exclude", [{"where": each.where, "reason": reason}], "add")
            return propose(f"Exclude {each.label} from “{now.title(name)}”: {reason}", {name: [added]})
    raise InputError("Choose one of the experiments in the list.")


@pages.post("/data/<name>/<any(exclude, acknowledge):key>/<int:position>/withdraw")
def withdraw(name: str, key: str, position: int) -> ResponseReturnValue:
    now = named(name)
    rules: Any = listed(now.keys(name).get(key, []))
    if request.form.get("version") != now.version or position >= len(rules):
        raise history.StaleError
    kind = "exclusion" if key == "exclude" else "acknowledgement"
    title = f"Withdraw an {kind} from “{now.title(name)}”: {rules[position]['reason']}"
    return propose(title, {name: [Edit(key, [*rules[:position], *rules[position + 1 :]] or None)]})


@pages.post("/data/<name>/remove")
def remove(name: str) -> ResponseReturnValue:
    title = f"Remove “{named(name).title(name)}”"
    change = history.save_change(title, lambda now: edit.remove_study(now.text, name), request.form.get("version", ""))
    return redirect(url_for("running.overview", saved=change and change.number), 303)


def propose(
    title: str, edits: Mapping[str, Sequence[Edit]], remark: str = "", answers: str = "", swap: FileSwap | None = None
) -> ResponseReturnValue:
    """Leads to the page that shows what these edits of each study would change.

    `answers` are done with once it is saved. With a `swap`, the edits only show the effect, and the file is replaced.
    """
    now = read_config()
    proposal = {
        "title": title,
        "edits": {name: list(map(asdict, own)) for name, own in edits.items()},
        "remark": remark,
        "answers": answers,
        "swap": swap and asdict(swap),
        "replaced": _replaced(now, edits),
    }
    project.store(_KIND, key := project.digest(proposal), proposal)
    return redirect(url_for("editing.review", key=key), 303)


def _replaced(now: ConfigText, edits: Mapping[str, Sequence[Edit]]) -> str:
    """Stands for the values that these edits overwrite."""
    pairs = ((name, each.key.split(".")[0]) for name, own in edits.items() for each in own if each.action == "set")
    return project.digest([now.keys(name).get(key) for name, key in pairs])


def _proposal(key: str) -> tuple[dict[str, Any], dict[str, Sequence[Edit]]]:
    proposal = project.stored(_KIND, key) or abort(404)
    return proposal, {name: as_fix(own) for name, own in proposal["edits"].items()}


def _edited(now: ConfigText, proposal: Mapping[str, Any], edits: Mapping[str, Sequence[Edit]]) -> str:
    if _replaced(now, edits) != proposal["replaced"]:
        raise InputError(
            "The very setting that this would change was changed meanwhile, in another tab or by hand. "
            "Nothing was saved. Start again from the data set’s page."
        )
    text = now.text
    for name, own in edits.items():
        text = edit.apply_fix(text, name, own)
    return text


@pages.get("/review/<key>")
def review(key: str, problem: str = "") -> ResponseReturnValue:
    (proposal, edits), now = _proposal(key), read_config()
    after = now.followed_by(_edited(now, proposal, edits))
    first, answers = next(iter(edits)), proposal["answers"]
    page = render_template(
        "review.html",
        proposal=proposal,
        effects=[effect(name, now.studies[name], after.studies[name], now.seed) for name in edits],
        lines=[] if proposal["swap"] else history.changed_lines(now.text, after.text),
        version=now.version,
        back=url_for("answering.questions", key=answers) if answers else url_for(".data_set", name=first),
        problem=problem,
    )
    return page, 409 if problem else 200


@pages.post("/review/<key>")
def apply(key: str) -> ResponseReturnValue:
    (proposal, edits), seen = _proposal(key), request.form.get("version", "")
    try:
        if swap := proposal["swap"]:
            change: history.SavedChange | None = history.save_file(proposal["title"], FileSwap(**swap), seen)
        else:
            change = history.save_change(proposal["title"], lambda now: _edited(now, proposal, edits), seen)
    except history.StaleError as error:
        return review(key, error.message)
    project.discard(_KIND, key)
    project.discard("answers", proposal["answers"])
    return _saved(next(iter(edits)), change)


@pages.get("/changes")
def changes(problem: str = "") -> ResponseReturnValue:
    made = history.saved_changes()
    shown = {"changes": made[:_MOST_CHANGES_SHOWN], "undone": history.undone(made), "version": read_config().version}
    return render_template("changes.html", problem=problem, **shown), 409 if problem else 200


@pages.post("/changes/<int:number>/undo")
def undo(number: int) -> ResponseReturnValue:
    try:
        change = history.undo(number, request.form.get("version", ""))
    except InputError as error:
        return changes(error.message)
    if not change:
        return changes("That change is no longer in force, so there was nothing to undo.")
    return redirect(url_for(".changes", saved=change.number), 303)

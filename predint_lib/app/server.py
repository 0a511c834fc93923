"""Puts the pages together, and serves them on this machine alone."""

import logging
import mimetypes
import os
import re
import secrets
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from flask import Flask, render_template, request
from markupsafe import Markup, escape
from waitress import create_server
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from predint_lib.app import adding, answering, editing, files, history, project, running
from predint_lib.app.guards import guard
from predint_lib.app.jobs import Jobs
from predint_lib.errors import ConfigError, InputError, counted, listing

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8417  # the same from day to day, so that an open tab works again after a restart
_THREADS = 6  # as many as a browser opens, so that progress still shows while a large table is read
_FORM_BYTES = 10_000_000
_CRASHED = "Your settings are as they were last saved. The terminal that started the app has the details."
_TITLES = {403: "Not allowed", 404: "There is no such page", 405: "There is no such page"}


def _prose(text: object) -> Markup:
    """A message as HTML, with what stands in backticks as code."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def _moment(time: str | float) -> str:
    when = datetime.fromisoformat(time) if isinstance(time, str) else datetime.fromtimestamp(time)
    return f"{when.day} {when:%b %Y, %H:%M}"


def _shared() -> dict[str, Any]:
    """What every page's frame shows. `?saved=N` tells of a change that was just made."""
    saved = history.saved_change(number) if (number := request.args.get("saved", type=int)) else None
    return {"folder": Path.cwd(), "saved": saved, "job": running.jobs().latest}


def _problem(title: str, text: str, status: int) -> tuple[str, int]:
    came_from = urlsplit(request.referrer or "")
    is_ours = came_from.netloc == request.host and not came_from.path.startswith("//")
    back = came_from.path if is_ours and status != 403 else ""
    page = "refused.html" if status == 403 else "problem.html"
    return render_template(page, title=title, text=text, back=back), status


def _handle_errors(app: Flask) -> None:
    @app.errorhandler(ConfigError)
    def faulty_config(error: ConfigError) -> tuple[str, int]:
        return _problem("The settings do not allow this", error.message, 400)

    @app.errorhandler(InputError)
    def bad_input(error: InputError) -> tuple[str, int]:
        return _problem("That did not work", error.message, 409 if isinstance(error, history.StaleError) else 400)

    @app.errorhandler(OSError)
    def disk(error: OSError) -> tuple[str, int]:
        advice = "Check the disk's free space and the folder's permissions, then try again."
        return _problem("A file could not be read or written", f"{str(error).rstrip('.')}. {advice}", 500)

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[str, int]:
        if isinstance(error, RequestEntityTooLarge):
            return _problem("That is too large", adding.TOO_LARGE, 413)
        if error.code == 500:
            return _problem("Something went wrong in the app", _CRASHED, 500)
        is_worded = error.description != type(error).description
        text = error.description if is_worded else "It may have been finished or removed in another tab."
        return _problem(_TITLES.get(error.code or 0, "That did not work"), str(text), error.code or 400)


def create_app(token: str, port: int, ticket: str = "") -> Flask:
    """The app for the project in the working folder."""
    # Windows takes these from its registry, where they are often wrong, and browsers then refuse the files.
    for suffix, kind in {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}.items():
        mimetypes.add_type(kind, suffix)
    app = Flask(__name__)
    app.config.update(
        MAX_CONTENT_LENGTH=files.UPLOAD_BYTES, MAX_FORM_PARTS=files.UPLOAD_FILES + 10, MAX_FORM_MEMORY_SIZE=_FORM_BYTES
    )
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters.update(prose=_prose, moment=_moment, digest=project.digest)
    app.jinja_env.filters.update(counted=counted, listing=listing)
    app.extensions["jobs"] = Jobs()
    app.context_processor(_shared)
    guard(app, token, port, ticket)
    _handle_errors(app)
    for module in (adding, answering, editing, running):
        app.register_blueprint(module.pages)
    return app


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = os.strerror(error.errno or 0)
        raise ConfigError(f"Port {port} cannot be used: {reason}. Choose another, or leave out --port.") from None


def _enter(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
    except (FileExistsError, NotADirectoryError):
        raise ConfigError(f"{folder} is a file, where the project's folder is needed. Name a folder.") from None


def serve(folder: Path, port: int | None, opens_browser: bool, say: Callable[[str], None]) -> None:
    """Serves until Ctrl-C."""
    with _listen(port) as listener:
        _enter(folder)
        # The server spools large uploads to temporary files, and those too belong in the project.
        (temporary := files.inside(files.STATE / "temporary")).mkdir(parents=True, exist_ok=True)
        tempfile.tempdir = str(temporary.absolute())
        token, ticket, port = secrets.token_urlsafe(24), secrets.token_urlsafe(24), listener.getsockname()[1]
        app = create_app(token, port, ticket * opens_browser)
        # Up to twice the limit, an upload gets our own message in place of a closed connection.
        server = create_server(app, sockets=[listener], threads=_THREADS, max_request_body_size=2 * files.UPLOAD_BYTES)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a waiting request is no news
        address = f"http://{_LOOPBACK}:{port}/?token="
        say(f"The project in {Path.cwd()} is at:\n{address}{token}\nKeep this window open. Ctrl-C ends the app.")
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address + ticket], daemon=True).start()
        try:
            server.run()
        finally:
            app.extensions["jobs"].stop()

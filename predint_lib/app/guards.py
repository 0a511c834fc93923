"""Lets in only the person who started the app, and only from its own pages."""

import secrets

from flask import Flask, Response, abort, g, request

_HOSTS = ("127.0.0.1", "localhost")
_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    # Stricter than this, browsers would send our own forms with the Origin "null".
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_NO_TOKEN = (
    "This page opens only by the address that predint app printed, which ends in a token. "
    "Copy that whole address from the terminal. Each start of the app prints a new one."
)


def _matches(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())


def guard(app: Flask, token: str, port: int, ticket: str = "") -> None:
    """`ticket` stands for the token once. It is for the browser's command line, which other users can read."""
    tickets = [ticket] if ticket else []
    hosts = {f"{host}:{port}" if port != 80 else host for host in _HOSTS}
    cookie = f"predint-{port}"  # browsers share a host's cookies among its ports

    @app.before_request
    def admit() -> None:
        # A foreign Host is a site that has pointed its own name at this machine.
        host = request.headers.get("Host", "").lower()
        if host not in hosts:
            abort(403, "The app answers only at the address that it printed.")
        is_reading = request.method in ("GET", "HEAD")
        is_foreign = not is_reading and request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        if is_foreign or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "The app takes no requests from other sites.")
        given = request.args.get("token")
        g.brought_token = _matches(given, token) or (_matches(given, ticket) and tickets and tickets.pop())
        if not (g.brought_token or _matches(request.cookies.get(cookie), token) or request.endpoint == "static"):
            abort(403, _NO_TOKEN)

    @app.after_request
    def harden(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if g.get("brought_token"):
            # Lax, since the links of a sandboxed report count as another site's.
            response.set_cookie(cookie, token, httponly=True, samesite="Lax")
        return response

"""The editor's server. It answers only its own page, on the loopback address, and serves no files."""

import json
import secrets
import socket
from collections.abc import Callable
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from compliant.editor.document import ChangedOnDisk
from compliant.editor.edits import FromTable
from compliant.editor.page import editor_page
from compliant.editor.requests import REQUESTS
from compliant.editor.workbench import Workbench
from compliant.errors import InputError
from compliant.report.text_files import plain

LOOPBACK = "127.0.0.1"
LARGEST_REQUEST = 200_000  # bytes

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data: blob:; connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_CURES = {ChangedOnDisk: "reload", FromTable: "detach"}  # what the page offers beside each error


class EditorServer:
    """Listens from the moment that it is made. Port 0 takes any free one."""

    def __init__(self, port: int) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(f"Port {port} cannot be used ({error.strerror}). Give another --port.") from None
        self._port, self._token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self._key: str | None = secrets.token_urlsafe(24)
        self._server: uvicorn.Server | None = None

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self._port}/?token={self._token}"

    @property
    def opening_url(self) -> str:
        """Leads to `url` once. Other users of the machine can read the command that starts a browser."""
        return f"http://{LOOPBACK}:{self._port}/?key={self._key}"

    def serve(self, workbench: Workbench) -> None:
        """Answer until `stop` is called or the user interrupts."""
        guard = Middleware(BaseHTTPMiddleware, dispatch=self._guard)
        app = Starlette(routes=_routes(workbench), middleware=[guard])
        options: dict[str, Any] = {
            "log_level": "warning",
            "lifespan": "off",
            "ws": "none",
            "proxy_headers": False,
        }
        self._server = uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=2, **options))
        self._server.run([self._socket])

    def stop(self) -> None:
        if self._server:
            self._server.should_exit = True

    def close(self) -> None:
        self._socket.close()

    async def _guard(self, request: Request, answer: RequestResponseEndpoint) -> Response:
        response = self._refusal(request) or await answer(request)
        response.headers.update(_HEADERS)
        return response

    def _refusal(self, request: Request) -> Response | None:
        """What a request gets in place of its answer, unless it comes from the editor's page."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        hosts = [f"{name}:{self._port}".removesuffix(":80") for name in (LOOPBACK, "localhost")]
        is_reading = request.method == "GET"
        if host not in hosts or not (origin == f"http://{host}" or (origin is None and is_reading)):
            return PlainTextResponse("The editor answers only its own page.", 403)
        is_page = is_reading and request.url.path == "/"
        if is_page and self._key and _is(request.query_params.get("key", ""), self._key):
            self._key = None
            return RedirectResponse(f"/?token={self._token}", 303)
        token = request.query_params.get("token", "") if is_page else request.headers.get("x-token", "")
        if not _is(token, self._token):
            return PlainTextResponse("Open the whole address that `compliant edit` has printed.", 403)
        length = request.headers.get("content-length", "")
        if not is_reading and not (length.isdecimal() and int(length) <= LARGEST_REQUEST):
            return _json({"error": "This is too long for the editor. Change it in the file itself."}, 413)
        return None


def _is(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(plain(content), separators=(",", ":")), status, media_type="application/json")


def _routes(workbench: Workbench) -> list[Route]:
    def reading(path: str, read: Callable[[], object]) -> Route:
        return Route(path, lambda _: _json(read()))

    def page(_: Request) -> Response:
        return HTMLResponse(editor_page(workbench).encode(errors="replace"))

    async def action(request: Request) -> Response:
        try:
            asked = REQUESTS.validate_json(await request.body())
        except ValidationError:
            return _json(
                {"error": "The editor cannot use this. Check what you typed, or load the page again."}, 400
            )
        try:
            return _json(await run_in_threadpool(workbench.carry_out, asked))
        except InputError as error:
            return _json({"error": str(error), "cure": _CURES.get(type(error))})

    return [
        Route("/", page),
        reading("/status", workbench.status),
        reading("/state", workbench.state),
        reading("/field", workbench.field),
        reading("/text", workbench.text),
        Route("/action", action, methods=["POST"]),
    ]

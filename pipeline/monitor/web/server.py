"""Serves the live page on loopback."""

from contextlib import AbstractContextManager
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qsl

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from pipeline.errors import InputError, RunError
from pipeline.hosts import LOOPBACK, HostPort
from pipeline.monitor.http_server import Request, serving
from pipeline.monitor.web.feed import Feed
from pipeline.monitor.web.guards import RESPONSE_HEADERS, why_foreign
from pipeline.runtime.device_query import Query

STATIC = Path(__file__).with_name("static")
_MAX_CHANGE_BYTES = 1024
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_WAYS = {"/devices": 0, "/reverse.devices": 1}
_CONTROLLED = r"^(device|(reverse\.)?(channel\.p|link\.loss|link\.delay))$"
_CHANGE = TypeAdapter(dict[Annotated[str, Field(pattern=_CONTROLLED)], str])


def web_server(feed: Feed, port: int) -> AbstractContextManager[str]:
    """Gives the page's URL. Port 0 is any free one."""
    files = {f"/{file.name}": file for file in STATIC.iterdir() if file.suffix in _TYPES}
    files["/"] = files.pop("/index.html")
    request = partial(_PageRequest, feed, files)
    return serving(f"the page on port {port}", HostPort(LOOPBACK, port), request)


class _PageRequest(Request):
    response_headers = RESPONSE_HEADERS

    def __init__(self, feed: Feed, files: dict[str, Path], *rest: Any) -> None:
        self._feed, self._files = feed, files
        super().__init__(*rest)

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if reason := why_foreign(path, self.headers):
            self._refuse(HTTPStatus.FORBIDDEN, reason)
        elif path == "/state":
            self._send(HTTPStatus.OK, to_json(self._feed.state, inf_nan_mode="null"))
        elif path in _WAYS:
            self._devices(query, _WAYS[path])
        elif file := self._files.get(path):
            self.respond(HTTPStatus.OK, file.read_bytes(), _TYPES[file.suffix])
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "The page is at /.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        fits = length.isdecimal() and len(length) < 9 and int(length) <= _MAX_CHANGE_BYTES
        # Read before refusing: to close with data unread can cost the client our answer.
        body = self.rfile.read(int(length)) if fits else b""
        if reason := why_foreign(self.path, self.headers):
            self._refuse(HTTPStatus.FORBIDDEN, reason)
        elif self.path != "/control":
            self._refuse(HTTPStatus.NOT_FOUND, "Changes go to /control.")
        elif self.headers.get_content_type() != "application/json":  # No form can send this.
            self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "A change is application/json.")
        elif not fits:
            reason = f"A change needs a Content-Length of at most {_MAX_CHANGE_BYTES} bytes."
            self._refuse(HTTPStatus.BAD_REQUEST, reason)
        else:
            self._change(body)

    def _devices(self, query: str, way: int) -> None:
        try:
            view = self._feed.devices(Query.model_validate(dict(parse_qsl(query))), way)
        except ValidationError:
            self._refuse(HTTPStatus.BAD_REQUEST, "Give a filter or a device, no longer than an id.")
        except RunError as error:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        else:
            self._send(HTTPStatus.OK, to_json(view, inf_nan_mode="null"))

    def _change(self, body: bytes) -> None:
        try:
            answer = self._feed.change(_CHANGE.validate_json(body))
        except ValidationError:
            reason = 'Give channel.p, link.loss or link.delay as text: {"channel.p": "0.02"}.'
            self._refuse(HTTPStatus.BAD_REQUEST, reason)
        except InputError as error:
            self._refuse(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
        except RunError as error:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        else:
            self._send(HTTPStatus.OK, answer.model_dump_json(exclude={"id", "error"}).encode())

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, to_json({"ok": False, "error": reason}))

    def _send(self, status: HTTPStatus, body: bytes) -> None:
        self.respond(status, body, "application/json")

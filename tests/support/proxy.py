"""A loopback proxy in front of a test's own node, which misbehaves as hosted nodes do."""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

# Close the connection: before the node sees the request, or after it has carried it out.
DROP = "drop"
LOSE_REPLY = "lose reply"


@dataclass(frozen=True)
class Http:
    status: int
    body: str = ""


def error(code: int, message: str) -> dict[str, Any]:
    return {"error": {"code": code, "message": message}}


class Proxy:
    """`intercept` sees each call, and returns None to pass it on, a reply, or one of the faults above."""

    def __init__(self, upstream: str) -> None:
        self.upstream = upstream
        self.intercept: Callable[[dict[str, Any]], Any] = lambda request: None
        self.requests: list[dict[str, Any]] = []
        self.round_trips = 0
        self.latency = 0.0
        self.max_batch: int | None = None
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                reply = proxy._answer(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                if reply is not None:
                    body = reply.body.encode()
                    self.send_response(reply.status)
                    self.send_header("Content-Length", str(len(body)))
                    self.end_headers()
                    self.wfile.write(body)

            def log_message(self, format: str, *args: Any) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def __enter__(self) -> Proxy:
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def sent(self, method: str) -> list[Any]:
        """The parameters of each call of a method so far."""
        return [request["params"] for request in self.requests if request["method"] == method]

    def forward(self, payload: Any) -> Any:
        connection = HTTPConnection(urlsplit(self.upstream).netloc, timeout=60)
        try:
            connection.request("POST", "/", json.dumps(payload), {"Content-Type": "application/json"})
            return json.loads(connection.getresponse().read())
        finally:
            connection.close()

    def _answer(self, payload: Any) -> Http | None:
        self.round_trips += 1
        time.sleep(self.latency)
        is_batch = isinstance(payload, list)
        if is_batch and self.max_batch is not None and len(payload) > self.max_batch:
            return Http(200, json.dumps({"jsonrpc": "2.0", "id": None, **error(-32600, "batch too large")}))
        requests = payload if is_batch else [payload]
        self.requests += requests
        verdicts = [self.intercept(request) for request in requests]
        if DROP in verdicts:
            return None
        if refusal := next((each for each in verdicts if isinstance(each, Http)), None):
            return refusal
        pairs = list(zip(requests, verdicts, strict=True))
        passed = [request for request, verdict in pairs if not isinstance(verdict, dict)]
        replies = self.forward(passed) if passed else []
        if LOSE_REPLY in verdicts:
            return None
        replies += [{"jsonrpc": "2.0", "id": r["id"], **v} for r, v in pairs if isinstance(v, dict)]
        return Http(200, json.dumps(replies if is_batch else replies[0]))

"""HTTP to a node, through web3's bare provider: no middleware, retries, redirects or CCIP-read.

A URL often holds an API key, so neither it nor any error that could quote it leaves this module.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any
from urllib.parse import unquote, urlsplit

from ondac_tui.chain.errors import NodeUnreachable, RangeLimited, RateLimited, RpcError
from ondac_tui.chain.recursion import keeping_recursion_limit
from ondac_tui.errors import OndacError
from ondac_tui.printable import printable

RpcCall = tuple[str, Sequence[Any]]

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_SHORTEST_SECRET = 4
_LONGEST_MESSAGE = 300
_inside_request: ContextVar[bool] = ContextVar("inside_request", default=False)

# These libraries log the whole URL.
for _name in ("web3.providers.HTTPProvider", "urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(lambda _record: not _inside_request.get())


def safe_url(url: str) -> str:
    """The URL without its user, password, path and query."""
    try:
        parts = urlsplit(url.strip())
        port = "" if parts.port is None else f":{parts.port}"
    except ValueError:
        return "(not a URL)"
    if not parts.hostname:
        return "(not a URL)"
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    hidden = "/…" if parts.path.strip("/") or parts.query else ""
    return printable(f"{parts.scheme}://{host}{port}{hidden}")


class Transport:
    def __init__(self, url: str, timeout: float) -> None:
        url = url.strip()
        if re.fullmatch(r"(localhost|127\.0\.0\.1):[0-9]+", url):
            url = f"http://{url}"
        self.safe_url = safe_url(url)
        if not self.safe_url.startswith(("http://", "https://")):
            raise OndacError(
                "The RPC URL is not an HTTP address.", "Write one such as http://127.0.0.1:8545."
            )
        import requests

        with keeping_recursion_limit():
            from web3 import HTTPProvider

        parts = urlsplit(url)
        private = f"{parts.username or ''}/{parts.password or ''}/{parts.path}/{parts.query}"
        pieces = {form for piece in re.split("[/&=]", private) for form in (piece, unquote(piece))}
        self._secrets = sorted((p for p in pieces if len(p) >= _SHORTEST_SECRET), key=len, reverse=True)
        self._timeout = timeout
        self._session = requests.Session()
        # A proxy from the environment cannot reach this machine's own ports.
        self._session.trust_env = parts.hostname not in _LOOPBACK
        self._provider: Any = HTTPProvider(
            url,
            request_kwargs={"timeout": timeout, "allow_redirects": False},
            session=self._session,
            exception_retry_configuration=None,
        )

    def scrub(self, text: str) -> str:
        """A node's own words, fit to be shown."""
        for secret in self._secrets:
            text = text.replace(secret, "…")
        return printable(text[:_LONGEST_MESSAGE])

    def post(self, calls: Sequence[RpcCall]) -> Any:
        """The decoded reply to one call, or to several as a batch."""
        import requests

        token = _inside_request.set(True)
        fault: RpcError
        try:
            if len(calls) == 1:
                return self._provider.make_request(calls[0][0], list(calls[0][1]))
            return self._provider.make_batch_request([(method, list(params)) for method, params in calls])
        except requests.HTTPError as error:
            response: Any = error.response
            body, status = _json_error(response), response.status_code
            if body is not None and status not in (401, 413, 429, 502, 503, 504):
                return body
            fault = self._http_fault(status)
        except requests.Timeout:
            fault = self._unreachable(f"did not answer within {self._timeout:g} seconds")
        except requests.exceptions.SSLError:
            fault = self._unreachable("could not be reached securely: its TLS handshake failed")
        except requests.RequestException:
            fault = self._unreachable("cannot be reached")
        except (ValueError, TypeError, AttributeError, KeyError, RecursionError):
            fault = self.not_a_node()
        finally:
            _inside_request.reset(token)
        # Raised out here, so that it does not carry the library's error as its context.
        raise fault

    def close(self) -> None:
        self._session.close()

    def not_a_node(self) -> RpcError:
        return RpcError(f"{self.safe_url} does not answer as an Ethereum node does.", "Check the RPC URL.")

    def _unreachable(self, how: str) -> NodeUnreachable:
        return NodeUnreachable(
            f"The node at {self.safe_url} {how}.", "Check that it is running, and the RPC URL."
        )

    def _http_fault(self, status: int) -> RpcError:
        node = f"The node at {self.safe_url}"
        if status == 429:
            return RateLimited(f"{node} is limiting our requests.", "Try again shortly.", code=status)
        if status == 413:
            return RangeLimited(f"{node} refused a request as too large.", code=status)
        if status >= 500:
            return self._unreachable(f"is out of service (HTTP {status})")
        remedy = "Check the API key in the RPC URL." if status in (401, 403) else "Check the RPC URL."
        return RpcError(f"{node} refused the request (HTTP {status}).", remedy, code=status)


def _json_error(response: Any) -> Any:
    """Some providers send an ordinary JSON-RPC error under an HTTP error status."""
    try:
        body = response.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) and isinstance(body.get("error"), dict) else None

"""HTTP with time-outs, retries and pacing, whose errors never show a key.

It rests on urllib because urllib3 logs each URL, and some services take the key in theirs.
"""

import datetime as dt
import json
import re
import ssl
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cache
from http.client import HTTPException, IncompleteRead
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, quote_plus, urlencode, urlsplit
from urllib.request import HTTPSHandler, Request, build_opener

import certifi

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.services.pacing import LONGEST_WAIT, Limit, wait_for_turn

_PASSING_FAULTS = {408, 429, 500, 502, 503, 504, 529}  # PVGIS answers 529 when it is overloaded
_LARGEST_REPLY = 50_000_000  # bytes; a year of weather is about one million
_CREDENTIALS = re.compile(r"(api.?key|token|e-?mail)(?!=)", re.IGNORECASE)
_KEPT = "the years fetched so far are kept"
_ADVICE = {
    401: "Check api_key.",
    403: "Check api_key, and that your account has accepted the data's licence.",
    404: "Check url, if you gave one.",
}


class NotCoveredError(PLRError):
    """The service understood the request, and has no data for that place or year."""


@dataclass(frozen=True)
class _Fault:
    problem: str
    advice: str
    passing: bool = True
    retry_after: float | None = None  # s
    error: type[PLRError] = PLRError


@dataclass(frozen=True)
class Client:
    service: str
    url: str
    limits: tuple[Limit, ...]
    timeout: float  # s
    retries: int
    api_key: str = field(default="", repr=False)
    email: str = field(default="", repr=False)
    if_forbidden: str = ""  # the service's own reason for a 403

    def request(
        self,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        body: Mapping[str, Any] | None = None,
        key_header: str | None = None,
        calls: float = 1,
    ) -> bytes:
        """GET, or POST if there is a body. `path` follows the base URL, unless it is a whole URL."""
        address = web_address(path if "://" in path else f"{self.url.rstrip('/')}/{path}")
        request = Request(f"{address}?{urlencode(query, quote_via=quote)}" if query else address)
        request.add_header("User-Agent", "plr-notebook")
        if body is not None:
            request.data = json.dumps(body).encode()
            request.add_header("Content-Type", "application/json")
        if key_header:
            request.add_unredirected_header(key_header, self.api_key)
        tries = 0
        while True:
            wait_for_turn(self.service, self.url, self.limits, calls)
            reply = self._attempt(request)
            if isinstance(reply, bytes):
                return reply
            tries += 1
            pause = min(2.0 ** (tries - 1), LONGEST_WAIT) if reply.retry_after is None else reply.retry_after
            if not reply.passing or tries > self.retries or pause > LONGEST_WAIT:
                effort = f" after {tries} tries" if tries > 1 else ""
                raise reply.error(self.scrubbed(f"{self.service} {reply.problem}{effort}. {reply.advice}"))
            time.sleep(pause)

    def scrubbed(self, text: str) -> str:
        for secret in filter(None, (self.api_key, self.email)):
            for form in (secret, quote(secret, safe=""), quote_plus(secret)):
                text = text.replace(form, "[hidden]")
        return text

    def _attempt(self, request: Request) -> bytes | _Fault:
        # Faults are returned, so that no exception holding the URL is chained to the refusal.
        try:
            try:
                with build_opener(HTTPSHandler(context=_tls())).open(request, timeout=self.timeout) as response:
                    content, cut_short = bytes(response.read(_LARGEST_REPLY + 1)), getattr(response, "length", 0)
            except HTTPError as error:
                with error:
                    return self._refusal(error)
        except IncompleteRead:
            content, cut_short = b"", 1
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError):
                return _Fault(f"did not answer within {self.timeout:g} s", "Try again later, or raise timeout.")
            return _Fault(f"could not be reached ({cause})", "Check the connection, or pass a saved file as weather=.")
        if len(content) > _LARGEST_REPLY:
            return _Fault("sent far more than a year of weather", _ADVICE[404], passing=False)
        if is_broken(content) or cut_short:
            return _Fault("broke off its reply", f"Try again later; {_KEPT}.")
        return content

    def _refusal(self, error: HTTPError) -> _Fault:
        said = " ".join(self.scrubbed(_message(error.read(20_000))).split())[:300]
        problem = f"answered {error.code}" + (f" ({said})" if said else "")
        if error.code == 403 and self.if_forbidden and self.api_key:
            return _Fault(problem, self.if_forbidden, passing=False)
        if error.code in _ADVICE:
            return _Fault(problem, _ADVICE[error.code], passing=False)
        if error.code not in _PASSING_FAULTS:
            if named := _CREDENTIALS.search(said):  # Open-Meteo answers a bad key with 400
                return _Fault(problem, "Check email." if "mail" in named[0].lower() else _ADVICE[401], passing=False)
            advice = "Check that it covers this place and year, or try another service."
            return _Fault(problem, advice, passing=False, error=NotCoveredError if error.code == 400 else PLRError)
        pause = _seconds(error.headers.get("Retry-After", ""))
        if error.code == 429 and pause is None:
            return self._over_limit(problem, said.lower())
        when = f"in {pause / 60:.0f} min" if pause and pause > LONGEST_WAIT else "later"
        return _Fault(problem, f"Try again {when}; {_KEPT}.", retry_after=pause)

    def _over_limit(self, problem: str, said: str) -> _Fault:
        """Open-Meteo sends no Retry-After. It names the count that is used up, and clears each as its period ends."""
        for period, when in (("daily", "after midnight UTC"), ("hourly", "after the full hour")):
            if period in said:
                return _Fault(problem, f"Try again {when}; {_KEPT}.", passing=False)
        by_minute = "concurrent" not in said and any(limit.seconds == 60 for limit in self.limits)
        return _Fault(problem, f"Try again later; {_KEPT}.", retry_after=61 if by_minute else None)


def is_broken(content: bytes) -> bool:
    """Whether a reply with a good status holds an error in place of the rest of its data."""
    return b"Unexpected error while streaming" in content or bool(re.match(rb'\s*{[^{]*"error"\s*:\s*true', content))


def web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not url.isascii() or " " in url:
        raise PLRError("A weather service's url must look like https://host/path. Correct it, or leave it out.")
    return url


def _message(content: bytes) -> str:
    """The service's own explanation, under whichever name it gives it."""
    text = content.decode("utf-8", "replace")
    try:
        reply = json.loads(text)
        return str(next(reply[key] for key in ("reason", "message", "errors", "detail", "error") if reply.get(key)))
    except (ValueError, AttributeError, StopIteration):
        return "" if text.lstrip().startswith("<") else text


def _seconds(retry_after: str) -> float | None:
    """Retry-After holds either seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(0.0, (parsedate_to_datetime(retry_after) - dt.datetime.now(dt.UTC)).total_seconds())
    except (ValueError, TypeError):
        return None


@cache
def _tls() -> ssl.SSLContext:
    """The system's certificates and certifi's, since Python on macOS may have none of its own."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context

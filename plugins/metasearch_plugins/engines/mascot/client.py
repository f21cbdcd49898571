"""One conversation with a Mascot server: log in, submit, wait, download."""

import html
import os
import re
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus, urljoin, urlsplit

import requests
from urllib3.exceptions import ConnectTimeoutError, HTTPError, MaxRetryError, ReadTimeoutError

from metasearch.plugin import EngineError

USER_VARIABLE, PASSWORD_VARIABLE = "METASEARCH_MASCOT_USER", "METASEARCH_MASCOT_PASSWORD"
_RESULT = re.compile(r"master_results(?:_2)?\.pl\?file=(\.\./data/(\d+)/(F\d+\.(?:dat|msr)))")
_CONTINUATION = re.compile(r"""<a\b(?=[^>]*continuation-link)[^>]*href=["']([^"']+)""", re.IGNORECASE)
_CONNECT_SECONDS = 30
_MOST_REDIRECTS = 5
_PAGE_BYTES = 16 * 2**20
_RESULT_BYTES = 64 * 2**30
_BUSY = (429, 502, 503, 504)


class _Passing(Exception):
    """A failure that may be gone at the next try."""

    def __init__(self, cause: str, nothing_sent: bool = False) -> None:
        super().__init__(cause)
        self.nothing_sent = nothing_sent


class MascotClient:
    """Talks to `server` and to no other host. Every answer is left in `reply`."""

    def __init__(
        self, server: str, reply: Path, silence: float, retries: int, pause: float, timeout: float | None
    ) -> None:
        self._server, self._reply = server.rstrip("/"), reply
        self._silence, self._retries, self._pause = silence, retries, pause
        self._deadline = time.monotonic() + (timeout or float("inf"))
        self.session = requests.Session()
        self.session.auth = lambda request: request  # or else requests would send what it finds in ~/.netrc

    def log_in(self) -> None:
        """Without credentials, the server's security is taken to be off."""
        user, password = os.environ.get(USER_VARIABLE), os.environ.get(PASSWORD_VARIABLE)
        if not user and not password:
            return
        if not user:
            raise self._error(f"{PASSWORD_VARIABLE} is set, but {USER_VARIABLE} is not")
        form = {"action": "login", "username": user, "password": password or "", "savecookie": "1"}
        self._retrying(lambda: self._fetch("cgi/login.pl", data=form))
        # The page is never quoted: it may repeat what was sent.
        page = self._page().lower()
        refused = "invalid password" in page or "not a valid user" in page
        if refused or not ("logged in successfu" in page or "MASCOT_SESSION" in self.session.cookies):
            raise self._error(f"the login was refused. Check {USER_VARIABLE} and {PASSWORD_VARIABLE}")

    def submit(self, form: Mapping[str, str], spectra: Path) -> re.Match[str]:
        """Wait for the search. Once the server may have it, it is never sent again."""
        files = {"FILE": (spectra.name, spectra.read_bytes())}
        address = self._retrying(lambda: self._fetch("cgi/nph-mascot.exe?1", data=form, files=files), once_sent=False)
        page = self._page()
        if found := _RESULT.search(f"{address} {page}"):
            return found
        words = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
        advice = "" if os.environ.get(USER_VARIABLE) else f" To log in, set {USER_VARIABLE} and {PASSWORD_VARIABLE}."
        if re.search(r"e-?mail", words, re.IGNORECASE):
            advice = " Give your address as `email` under [options.engine.mascot]."
        raise self._error(f"the search gave no result file.{advice} The server said: {self._scrubbed(words)[-600:]}")

    def download(self, result: re.Match[str]) -> None:
        """Leave the .dat text in `reply`."""
        path, date, name = result.groups()
        form = {"file": path, "do_export": 1, "export_format": "MascotDAT", "generate_file": 1, "generate_mime": 1}
        self._retrying(lambda: self._fetch("cgi/export_dat_2.pl", data=form, optional=True, limit=_RESULT_BYTES))
        patience = time.monotonic() + self._silence
        while not self._holds_result() and (link := _CONTINUATION.search(self._page())):
            if time.monotonic() > patience:
                raise self._error(f"{path} was not exported within {self._silence:g} seconds")
            time.sleep(self._pause)
            self._get(urljoin(f"{self._server}/cgi/", html.unescape(link[1])))
        if not self._holds_result():
            self._get(f"x-cgi/ms-status.exe?Autorefresh=false&Show=RESULTFILE&DateDir={date}&ResJob={name}")
        if not self._holds_result():
            raise self._error(f"the search is done, but {path} could not be downloaded as .dat text")

    def _get(self, address: str) -> None:
        self._retrying(lambda: self._fetch(address, optional=True, limit=_RESULT_BYTES))

    def _retrying(self, attempt: Callable[[], str], once_sent: bool = True) -> str:
        tries = 1
        while True:
            try:
                return attempt()
            except _Passing as failure:
                if not (once_sent or failure.nothing_sent):
                    raise self._error(f"{failure}. The search may be running there, so it is not sent again") from None
                if tries > self._retries:
                    raise self._error(f"{failure} (try {tries} of {tries})") from None
            time.sleep(min(self._pause * 2 ** (tries - 1), self._time_left()))
            tries += 1

    def _fetch(self, address: str, optional: bool = False, limit: int = _PAGE_BYTES, **body: Any) -> str:
        """Returns the address that answered. An `optional` script may be absent or forbidden."""
        address = urljoin(f"{self._server}/", address)
        for redirects in range(_MOST_REDIRECTS + 1):
            if _origin(address) != _origin(self._server):
                elsewhere = "://".join(_origin(address))
                raise self._error(f"it points to {elsewhere}, where nothing is sent unless you name that as `server`")
            wait = min(self._silence, self._time_left())
            options: dict[str, Any] = {
                "stream": True,
                "allow_redirects": False,
                "timeout": (min(_CONNECT_SECONDS, wait), wait),
            }
            try:
                with self.session.request("POST" if body else "GET", address, **options, **body) as response:
                    self._save(response, limit)
            except (requests.RequestException, HTTPError) as error:
                self._time_left()
                raise _Passing(_cause(error, wait), _never_connected(error) and not redirects) from None
            if not response.is_redirect:
                break
            # A form is never posted a second time.
            address, body = urljoin(address, response.headers["Location"]), {}
            if _RESULT.search(address):
                return address
        else:
            raise self._error("it redirects without end")
        if response.status_code in _BUSY:
            raise _Passing(f"it answered with HTTP status {response.status_code}")
        if not response.ok and not optional:
            raise self._error(f"{urlsplit(address).path} answered with HTTP status {response.status_code}")
        return address

    def _save(self, response: requests.Response, limit: int) -> None:
        with self._reply.open("wb") as file:
            # read1 returns what has come, so a trickle of progress dots cannot outlast the time-out.
            while chunk := response.raw.read1(2**16, decode_content=True):
                file.write(chunk)
                self._time_left()
                if file.tell() > limit:
                    raise self._error(f"an answer is larger than {limit // 2**20:,} MB")

    def _page(self) -> str:
        with self._reply.open("rb") as file:
            return file.read(_PAGE_BYTES).decode(errors="replace")

    def _holds_result(self) -> bool:
        page = self._page()
        return page.lstrip().startswith(("MIME-Version", "Content-Type", "--")) and "application/x-Mascot" in page

    def _time_left(self) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise self._error("the job's time-out has passed")
        return left

    def _scrubbed(self, text: str) -> str:
        secrets = [os.environ.get(PASSWORD_VARIABLE), os.environ.get(USER_VARIABLE)]
        secrets += [cookie.value for cookie in self.session.cookies if cookie.name == "MASCOT_SESSION"]
        for secret in filter(None, secrets):
            for spelling in secret, " ".join(secret.split()), quote(secret), quote_plus(secret):
                text = text.replace(spelling, "***") if spelling else text
        return text

    def _error(self, cause: str) -> EngineError:
        return EngineError(f"the Mascot server {self._server}: {cause}")


def _origin(address: str) -> tuple[str, str]:
    parts = urlsplit(address.lower())
    return parts.scheme, parts.netloc.removesuffix(":443" if parts.scheme == "https" else ":80")


def _never_connected(error: Exception) -> bool:
    inner = error.args[0] if error.args else None
    # A refused connection and an unknown host are both kinds of ConnectTimeoutError.
    return isinstance(inner, MaxRetryError) and isinstance(inner.reason, ConnectTimeoutError)


def _cause(error: Exception, wait: float) -> str:
    """In our own words: the library's would quote addresses, which may hold a session."""
    if _never_connected(error):
        return "it cannot be reached"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate or its TLS was not accepted"
    if isinstance(error, requests.Timeout | ReadTimeoutError):
        return f"it was silent for {wait:g} seconds"
    return f"the connection broke ({type(error).__name__})"

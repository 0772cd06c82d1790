"""Requests to the utility's OpenADR 3.0.1 or 3.1 server, the VTN."""

from __future__ import annotations

import json
import math
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any
from urllib.parse import urlencode, urlsplit

from .config import OpenAdr, is_loopback, is_safe_url, read_secret

PAGE, MOST_PAGES, MOST_BYTES, TIMEOUT_SECONDS = 50, 10_000, 32 << 20, 10


class VtnError(Exception):
    """`status` is 0 where no answer came. The message holds no secret, and nothing that the server sent."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the token to another host."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Vtn:
    def __init__(self, settings: OpenAdr) -> None:
        self._settings, self._url = settings, settings.url.rstrip("/")
        if settings.client_secret_file:
            read_secret(settings.client_secret_file)
        context = ssl.create_default_context(cafile=settings.ca_file)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        proxies = urllib.request.ProxyHandler({} if is_loopback(urlsplit(self._url).hostname or "") else None)
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=context), _NoRedirects, proxies)
        self._token, self._expiry = "", 0.0
        self.is_3_1 = True

    def _send(self, url: str, body: bytes | None = None, headers: Mapping[str, str] | None = None) -> Any:
        where = f"{'GET' if body is None else 'POST'} {urlsplit(url).path}"
        try:
            with self._opener.open(
                urllib.request.Request(url, body, dict(headers or {})), timeout=TIMEOUT_SECONDS
            ) as answer:
                return json.loads(answer.read(MOST_BYTES) or "null")
        except urllib.error.HTTPError as error:
            error.close()
            raise VtnError(f"{where}: the server answered {error.code}", error.code) from None
        except OSError as error:
            raise VtnError(f"{where}: {error}") from None
        except (HTTPException, RecursionError, ValueError):
            raise VtnError(f"{where}: the answer is cut short, or is not JSON") from None

    def _token_url(self) -> str:
        """Only 3.1 says where tokens come from."""
        try:
            answer, self.is_3_1 = self._send(f"{self._url}/auth/server"), True
        except VtnError as error:
            if not 400 <= error.status < 500 and error.status != 501:
                raise
            answer, self.is_3_1 = None, False
        url = (
            self._settings.token_url
            or (isinstance(answer, dict) and answer.get("tokenURL"))
            or f"{self._url}/auth/token"
        )
        if not is_safe_url(str(url)) or (urlsplit(url).scheme, urlsplit(self._url).scheme) == ("http", "https"):
            raise VtnError("the server names a token URL with no TLS; give token_url")
        return str(url)

    def _renew_token(self) -> None:
        if self._settings.client_secret_file is None:
            self._token_url()  # For the version alone: a public server has no tokens.
            self._expiry = math.inf
            return
        secret = read_secret(self._settings.client_secret_file)
        form = {"grant_type": "client_credentials", "client_id": self._settings.client_id, "client_secret": secret}
        answer = self._send(
            self._token_url(), urlencode(form | ({"scope": scope} if (scope := self._settings.scope) else {})).encode()
        )
        try:
            self._token = str(answer["access_token"])
            self._expiry = time.monotonic() + 0.9 * float(answer.get("expires_in") or "inf")
        except (KeyError, TypeError, ValueError):
            raise VtnError("the token's answer has no access_token") from None

    def call(self, path: str, body: Any = None, *, may_renew: bool = True) -> Any:
        if time.monotonic() >= self._expiry:
            self._renew_token()
        headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {self._token}"} if self._token else {}
        )
        try:
            return self._send(self._url + path, None if body is None else json.dumps(body).encode(), headers)
        except VtnError as error:
            if error.status not in (401, 403) or not may_renew:
                raise
        self._expiry = 0
        return self.call(path, body, may_renew=False)

    def every(self, path: str, query: Mapping[str, Any] | None = None) -> list[Any]:
        """All the pages, or VtnError."""
        found: list[Any] = []
        for _ in range(MOST_PAGES):
            page = self.call(f"{path}?{urlencode({**(query or {}), 'skip': len(found), 'limit': PAGE}, doseq=True)}")
            if not isinstance(page, list):
                raise VtnError(f"GET {path}: the answer is not a list")
            if len(page) >= PAGE and page == found[: len(page)]:
                raise VtnError(f"GET {path}: the server gives its first page again")
            found += page
            if len(page) < PAGE:
                return found
        raise VtnError(f"GET {path}: there are more than {PAGE * MOST_PAGES} objects")

    def events(self, program_id: str) -> list[dict[str, Any]]:
        """A query with targets lists only the events that carry one, so those for everyone need another query."""
        targets = self._settings.targets
        # In 3.0.1 each target is TYPE=VALUE, and a query takes one type.
        pairs = [own.partition("=")[::2] for own in targets]
        queries: list[dict[str, Any]] = [
            {"targetType": kind, "targetValues": [value for own, value in pairs if own == kind]} for kind in dict(pairs)
        ]
        if self.is_3_1:
            queries = [{"targets": targets}] if targets else []
        common = {"programID": program_id} | ({"active": "true"} if self.is_3_1 else {})
        listed = (own for query in ({}, *queries) for own in self.every("/events", common | query))
        # Some servers ignore the filters.
        ours = (own for own in listed if isinstance(own, dict) and str(own.get("programID")) == program_id)
        return list({str(own.get("id")): own for own in ours}.values())

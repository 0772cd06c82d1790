"""The service's settings, from one TOML file."""

from __future__ import annotations

import difflib
import ipaddress
import math
import re
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tomllib

from .. import InputError, Options
from .._case import feed_choices

Section = TypeVar("Section")


@dataclass(frozen=True, kw_only=True)
class Mqtt:
    host: str = "127.0.0.1"
    port: int = 1883
    prefix: str = "fleet"
    tls: bool = False
    ca_file: Path | None = None
    username: str = ""
    password_file: Path | None = None
    commands_per_second: float = 3000


@dataclass(frozen=True, kw_only=True)
class OpenAdr:
    url: str
    client_id: str = ""
    client_secret_file: Path | None = None
    program: str
    token_url: str = ""
    ca_file: Path | None = None
    poll_seconds: float = 60
    simple_kw: list[float] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    scope: str = ""


@dataclass(frozen=True, kw_only=True)
class Config:
    case: Path
    state: Path
    step_minutes: float = 5
    timezone: str = "UTC"
    shadow: bool = True
    max_kw: float = math.inf
    listen_seconds: float = 5
    keep_days: int = 30
    prices: Path | None = None
    weather: Path | None = None
    feeds: dict[str, Any] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    mqtt: Mqtt = field(default_factory=Mqtt)
    openadr: OpenAdr | None = None
    longest_block_minutes: float = 120
    control_when_idle: bool = False

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


def is_safe_url(url: str) -> bool:
    """Secrets go over TLS, or stay on this machine."""
    parts = urlsplit(url)
    return not parts.username and (
        parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
    )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def read_secret(path: Path) -> str:
    try:
        return path.read_text().strip()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{path}: cannot be read ({type(error).__name__}); put the secret alone in that file"
        ) from None


class _Reader:
    """Messages name a key and never its value, which may be a secret in the wrong place."""

    _SECTIONS: Mapping[str, type] = {"Options": Options, "Mqtt": Mqtt, "OpenAdr": OpenAdr}
    _KINDS: Mapping[str, tuple[type | tuple[type, ...], str]] = {
        "Path": (str, "a path in quotes"),
        "bool": (bool, "true or false"),
        "int": (int, "a whole number"),
        "float": ((int, float), "a number"),
        "list": (list, "a list"),
        "Sequence": (list, "a list"),
        "dict": (dict, "a table"),
    }

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text = path, text

    def refusal(self, key: str, remedy: str) -> InputError:
        found = re.search(rf"^([ \t]*)\[?{re.escape(key)}\b", self._text, re.MULTILINE)
        line = self._text.count("\n", 0, found.start()) + 1 if found else 0
        return InputError(
            f"{self._path}{f', line {line}, column {len(found[1]) + 1}' if found else ''}: {key} {remedy}"
        )

    def section(self, kind: type[Section], given: Mapping[str, Any]) -> Section:
        known = {entry.name: entry for entry in fields(kind)}  # type: ignore[arg-type]
        for key in given.keys() - known.keys():
            raise self.refusal(
                key, f"is not a setting; use {' or '.join(difflib.get_close_matches(key, known) or known)}"
            )
        for key, entry in known.items():
            if key not in given and entry.default is MISSING and entry.default_factory is MISSING:
                raise self.refusal(key, "is missing; add it")
        return kind(
            **{key: self._value(key, re.split(r"\W", str(known[key].type))[0], value) for key, value in given.items()}
        )

    def _value(self, key: str, kind: str, value: Any) -> Any:
        wanted, words = self._KINDS.get("dict" if kind in self._SECTIONS else kind, (str, "text in quotes"))
        if not isinstance(value, wanted) or isinstance(value, bool) != (kind == "bool"):
            raise self.refusal(key, f"must be {words}")
        if kind in self._SECTIONS:
            return self.section(self._SECTIONS[kind], value)  # type: ignore[arg-type]
        return self._path.parent / str(value) if kind == "Path" else value


def load_config(path: Path) -> Config:
    try:
        text = path.read_text("utf-8-sig")
        given = tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}; correct it") from None
    reader = _Reader(path, text)
    config = reader.section(Config, given)
    seconds, utility = 60 * config.step_minutes, config.openadr
    rules = {
        "step_minutes": (1 <= seconds <= 3600 and 3600 % round(seconds) == 0, "must divide an hour into whole seconds"),
        "max_kw": (config.max_kw >= 0, "must be zero or more"),
        "keep_days": (1 <= config.keep_days <= 36500, "must be from 1 to 36500"),
        "listen_seconds": (0 <= config.listen_seconds <= 3600, "must be from 0 to 3600"),
        "longest_block_minutes": (config.longest_block_minutes > 0, "must be above 0, or inf"),
        "commands_per_second": (config.mqtt.commands_per_second > 0, "must be above 0, or inf"),
        "client_secret_file": (
            not utility or bool(utility.client_id) == bool(utility.client_secret_file),
            "and client_id go together; give both, or neither for a public server",
        ),
        "port": (0 < config.mqtt.port < 65536, "must be from 1 to 65535"),
        "prefix": (re.fullmatch(r"[^#+$\0][^#+\0]*", config.mqtt.prefix), "must be a topic with no + or #"),
        "case": (config.case.is_dir(), "is not a folder; give the one that holds units.csv"),
        "url": (not utility or is_safe_url(utility.url), "must begin with https://, unless it is on this machine"),
        "token_url": (not utility or is_safe_url(utility.token_url or utility.url), "must begin with https://"),
        "poll_seconds": (not utility or 0 < utility.poll_seconds <= 86400, "must be above 0, and at most a day"),
        "simple_kw": (
            not utility or all(isinstance(kw, int | float) and kw >= 0 for kw in utility.simple_kw),
            "must list the caps of levels 1 to 3",
        ),
    }
    for key, (holds, remedy) in rules.items():
        if not holds:
            raise reader.refusal(key, remedy)
    try:
        ZoneInfo(config.timezone)
        feed_choices(["weather", "price"], config.feeds)
    except (ZoneInfoNotFoundError, ValueError):
        raise reader.refusal("timezone", "is not known; give a name such as America/Phoenix") from None
    except TypeError as error:
        raise reader.refusal("feeds", f"has an {error}; use the price and weather flags, as price_column") from None
    return config

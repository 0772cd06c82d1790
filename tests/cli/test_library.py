"""What the shared library shows to a linker."""

import re

from conftest import ROOT, call

LIBRARY = ROOT / "build/libswitchfleet.so"


def test_the_soname_follows_the_minor_version():
    major, minor, _ = call("--version").stdout.split(".")
    assert f"[libswitchfleet.so.{major}.{minor}]" in call("--dynamic", LIBRARY, program="readelf").stdout


def test_it_exports_just_what_the_public_headers_mark():
    headers = "".join(file.read_text() for file in (ROOT / "include").rglob("*.hpp"))
    marked = re.findall(r"(?:class|struct) SWITCHFLEET_API (\w+)|^SWITCHFLEET_API [^(]+ (\w+)\(", headers, re.MULTILINE)
    symbols = call("--dynamic", "--defined-only", "--demangle", LIBRARY, program="nm").stdout.splitlines()
    exported = {re.sub(r".*?switchfleet::(?:detail::)?(\w+).*", r"\1", symbol) for symbol in symbols}
    assert exported == {"".join(names) for names in marked}

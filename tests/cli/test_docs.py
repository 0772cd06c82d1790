"""The manual's commands run as written, and its snippets are the examples' own lines."""

import os
import re
import subprocess
import sys

import pytest
from conftest import ROOT, call

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "docs/tutorial.md"], ids=lambda page: page.name)
def test_commands_run_as_written(page, tmp_path):
    for folder in ("build", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    # The scripts are what is running this test.
    script = "".join(block for block in blocks(page, "sh") if "scripts/" not in block)
    assert "build/switchfleet" in script
    subprocess.run(["bash", "-euc", script], cwd=tmp_path, check=True, capture_output=True)


def test_snippets_come_from_the_examples():
    sources = "".join("".join(file.read_text().split()) for file in (ROOT / "examples").glob("*.*"))
    snippets = [block for page in PAGES for language in ("cpp", "python") for block in blocks(page, language)]
    assert snippets
    assert not [snippet for snippet in snippets if "".join(snippet.split()) not in sources]


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert not [link for page, link in links if not (page.parent / link).exists()]


def test_the_reference_names_every_flag():
    helps = "".join(call(command, "--help").stdout for command in ("demo", "step", "simulate", "offer", "fit"))
    reference = (ROOT / "docs/reference.md").read_text()
    assert not [flag for flag in set(re.findall(r"--[a-z-]+", helps)) if flag not in reference]


def test_the_python_example_runs():
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
    printed = call(ROOT / "examples/dispatch.py", program=sys.executable, env=environment).stdout
    assert re.match(r"certified: penalty \d+, over the band by 0 kW", printed)

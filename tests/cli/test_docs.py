"""The manual's commands run as written and print what it shows, and its snippets are the examples' own lines."""

import os
import re
import subprocess
import sys

import pytest
from conftest import ROOT, call

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def words_and_numbers(line):
    """Without a step's gap and time, which differ from machine to machine."""
    parts = re.split(r"(-?\d+\.\d+|\b\d{3,}\b(?!-))", re.sub(r"([\d.]+%|none) +[\d.]+", "", line))
    return ["".join(part.split()) for part in parts[::2]], [float(part) for part in parts[1::2]]


def is_shown(printed, shown):
    (words, numbers), (shown_words, shown_numbers) = words_and_numbers(printed), words_and_numbers(shown)
    return words == shown_words and numbers == pytest.approx(shown_numbers, rel=0.03, abs=0.002)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```\n```text" in page.read_text()], ids=lambda page: page.name
)
def test_commands_run_as_written_and_print_what_is_shown(page, tmp_path):
    for folder in ("build", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    sessions = re.findall(r"```sh\n(.*?)```\n(?:```text\n(.*?)```)?", page.read_text(), re.DOTALL)
    assert any(shown for _, shown in sessions)
    for commands, shown in sessions:
        # The scripts are what is running this test.
        script = re.sub(r"(?m)^scripts/.*", "", commands.replace("scripts/demo", "build/switchfleet demo"))
        done = subprocess.run(["bash", "-euc", script], cwd=tmp_path, check=True, capture_output=True, text=True)
        printed = iter(done.stdout.splitlines())
        for line in shown.splitlines():
            assert line == "..." or any(is_shown(other, line) for other in printed), f"{line}\n{done.stdout}"


def test_snippets_come_from_the_examples():
    sources = "".join("".join(file.read_text().split()) for file in (ROOT / "examples").glob("*.*"))
    snippets = [block for page in PAGES for language in ("cpp", "python") for block in blocks(page, language)]
    assert snippets
    assert not [snippet for snippet in snippets if "".join(snippet.split()) not in sources]


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert not [link for page, link in links if not (page.parent / link).exists()]


def test_the_reference_names_every_flag():
    helps = "".join(
        call(command, "--help").stdout for command in ("demo", "generate", "step", "simulate", "offer", "fit")
    )
    reference = (ROOT / "docs/reference.md").read_text()
    assert not [flag for flag in set(re.findall(r"--[a-z-]+", helps)) if flag not in reference]


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("dispatch.py", r"certified: penalty \d+, over the band by 0 kW"),
        ("logs_to_offer.py", "100% of the days keep"),
        ("population_studies.py", r"2 h outage: 44\.\d MW"),
    ],
)
def test_the_python_examples_run(example, expected):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
    assert re.search(expected, call(ROOT / "examples" / example, program=sys.executable, env=environment).stdout)

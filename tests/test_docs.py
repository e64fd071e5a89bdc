import re

import pytest

import eegtime as et
from eegtime.cli.application import COMMANDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(page.read_text())], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for block in CODE.findall(page.read_text()):
        exec(compile(block, str(page), "exec"), names)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_lists_every_public_name_and_command():
    listed = set(re.findall(r"`(\w+)(?:\(\))?`", (ROOT / "docs/reference.md").read_text()))
    packages = (et, et.models, et.hardware, et.live, et.plot)
    names = {name for package in packages for name in package.__all__}
    assert names | set(COMMANDS) <= listed

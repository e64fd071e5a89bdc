"""The manual's code runs, and prints what the manual says."""

import os
import re
import shlex
import shutil
import sys

import pytest
from PIL import Image

from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
STUDIES = sorted((ROOT / "docs/studies").glob("*.md"))
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
# The name that a study gives each recording.
RECORDINGS = {
    "segment_data.csv": "sleep/dynamo_segment_data.csv",
    "segment_stages.csv": "sleep/dynamo_segment_stages.csv",
    "oddball.csv": "erp/muse_visual_p300_run1.csv",
    "S001R04.edf": "erp/S001R04.edf",
    "flicker_raw.fif": "photic/exo_s12_raw.fif",
    "flicker-eve.fif": "photic/exo_s12-eve.fif",
    "S001R02.edf": "alpha/S001R02.edf",
}


def run_python(page):
    names = {"__name__": "page"}
    for block in CODE.findall(page.read_text("utf-8")):
        exec(compile(block, str(page), "exec"), names)


@pytest.mark.parametrize(
    "page", [x for x in PAGES if CODE.search(x.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(page)


@pytest.mark.parametrize("page", STUDIES, ids=lambda page: page.name)
def test_the_studies_find_what_they_say(page, data, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, printed = page.read_text("utf-8"), ""
    for name in filter(text.__contains__, RECORDINGS):
        shutil.copyfile(data / RECORDINGS[name], name)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for kind, block in re.findall(r"^```(sh|text)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        for line in block.replace("\\\n", " ").splitlines():
            if kind == "text":
                assert line in printed
                continue
            status, out, err = run(*shlex.split(line)[1:])
            assert status == 0, err
            printed += out + err
    run_python(page)
    for name in re.findall(r"\]\((\w+\.png)\)", text):
        with Image.open(name) as figure:
            if os.environ.get("EEGTIME_WRITE_FIGURES"):
                figure.thumbnail((1100, 1400))
                figure.convert("RGB").quantize().save(page.with_name(name), optimize=True)


def test_links_lead_somewhere():
    """Building the site checks those of the manual, down to their headings."""
    for page in ROOT.glob("*.md"):
        for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)', page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"

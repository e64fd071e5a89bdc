import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.capi.library import SHARED, Library
from tests.support import ROOT

# The command of `make test`, so that what it has built is used as it is.
BUILD = "cargo test --workspace --exclude eegtime-python --no-run --message-format=json"


@pytest.fixture(scope="session")
def tool():
    """Finds a program, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="session")
def libraries(tool):
    """The folder of both libraries. EEGTIME_LIBRARIES names another, such as target/release."""
    if folder := os.environ.get("EEGTIME_LIBRARIES"):
        return Path(folder).resolve()
    tool("cargo")
    build = subprocess.run(BUILD.split(), cwd=ROOT, stdout=subprocess.PIPE, check=True)
    messages = map(json.loads, build.stdout.splitlines())
    files = [Path(name) for message in messages for name in message.get("filenames", ())]
    return next(file.parent for file in files if file.name == SHARED)


@pytest.fixture(scope="session")
def c(tool, libraries):
    return Library(tool("cc"), libraries / SHARED)

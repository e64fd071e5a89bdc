import doctest
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

import eegtime as et

MODULES = [module.name for module in pkgutil.walk_packages(et.__path__, "eegtime.")]


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_import_loads_numpy_and_nothing_heavier():
    heavy = "{'scipy', 'matplotlib', 'pandas', 'click', 'rich', 'edfio', 'mne'}"
    code = f"import sys, eegtime; eegtime.hjorth([1, 2, 4]); print({heavy} & set(sys.modules))"
    assert python(code).stdout == "set()\n"


def test_every_public_name_loads_and_is_documented():
    for name in set(et.__all__) - {"__version__"}:
        assert getattr(et, name).__doc__, name


def test_the_environment_forces_a_level():
    code = "import eegtime; print(eegtime.simd_level())"
    assert python(code, EEGTIME_SIMD="baseline").stdout == "baseline\n"
    assert "EEGTIME_SIMD must be" in python(code, EEGTIME_SIMD="mmx").stderr


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_docstrings_hold(name):
    assert not doctest.testmod(import_module(name)).failed

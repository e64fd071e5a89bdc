import doctest
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import eegtime as et

MODULES = [module.name for module in pkgutil.walk_packages(et.__path__, "eegtime.")]
PUBLIC = [
    (package, name)
    for package in [
        "eegtime",
        *(f"eegtime.{x}" for x in ("hardware", "live", "models", "plot", "sklearn")),
    ]
    for name in import_module(package).__all__
    if callable(getattr(import_module(package), name))
]
IMPORTS = {"np": np, "et": et}
each_public_name = pytest.mark.parametrize(("package", "name"), PUBLIC)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_import_loads_numpy_and_nothing_heavier():
    heavy = "{'scipy', 'matplotlib', 'pandas', 'click', 'rich', 'edfio', 'mne'}"
    code = f"import sys, eegtime; eegtime.hjorth([1, 2, 4]); print({heavy} & set(sys.modules))"
    assert python(code).stdout == "set()\n"


def sections_of(member):
    parts = re.split(r"\n\n(\w+)\n-{4,}\n", inspect.cleandoc(member.__doc__))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@each_public_name
def test_a_docstring_has_its_sections_and_names_every_argument(package, name):
    member = getattr(import_module(package), name)
    sections = sections_of(member)
    assert ">>>" in sections["Examples"]
    assert inspect.isclass(member) or "Returns" in sections
    if inspect.isclass(member):
        methods = [x for key, x in inspect.getmembers(member, inspect.isfunction) if key[0] != "_"]
        assert all(inspect.getdoc(method) for method in methods)
        if "Parameters" not in sections:  # Users are given one, and do not make it.
            assert "Attributes" in sections
            return
    headings = re.findall(r"^\S.*", sections.get("Parameters", ""), re.MULTILINE)
    described = set(re.findall(r"\w+", " ".join(headings)))
    assert {x for x in inspect.signature(member).parameters if x[0] != "_"} <= described


@each_public_name
def test_an_example_needs_public_names_only(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = import_module(package)
    names = {each: getattr(own, each) for each in own.__all__} | IMPORTS
    test = doctest.DocTestParser().get_doctest(getattr(own, name).__doc__, names, name, None, 0)
    assert not doctest.DocTestRunner().run(test).failed


def test_the_environment_forces_a_level():
    code = "import eegtime; print(eegtime.simd_level())"
    assert python(code, EEGTIME_SIMD="baseline").stdout == "baseline\n"
    assert "EEGTIME_SIMD must be" in python(code, EEGTIME_SIMD="mmx").stderr


@pytest.mark.parametrize("name", MODULES)
def test_the_other_examples_in_docstrings_hold(name, tmp_path, monkeypatch):
    """Those of methods and of private functions."""
    monkeypatch.chdir(tmp_path)
    public = {getattr(import_module(package), each).__doc__ for package, each in PUBLIC}
    for test in doctest.DocTestFinder().find(import_module(name), extraglobs=IMPORTS):
        assert test.docstring in public or not doctest.DocTestRunner().run(test).failed

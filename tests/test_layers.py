"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import eegtime

ROOT = Path(eegtime.__file__).parent
LAYERS = [
    *("_native", "base", "data", "prepare", "recording", "io", "engine", "analysis", "pipeline"),
    *("sklearn", "models", "hardware", "live", "plot", "report", "papers", "cli", "__main__"),
]
# The one exception, which takes a result to its figure.
TO_ITS_FIGURE = ("eegtime.base.result", "eegtime.report.views")


def name_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {name_of(path): path for path in ROOT.rglob("*.py")}


def imports(path):
    """The package's modules that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom) and node.module in FILES:
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in FILES else node.module


GRAPH = {name: set(imports(path)) - {"eegtime"} for name, path in FILES.items()}
del GRAPH["eegtime"]  # It loads each public name on first use.


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_a_folder_imports_only_from_those_below_it():
    upward = {(name, it) for name, used in GRAPH.items() for it in used if layer(it) > layer(name)}
    assert upward == {TO_ITS_FIGURE}


def test_there_is_no_circle():
    graph = GRAPH | {TO_ITS_FIGURE[0]: GRAPH[TO_ITS_FIGURE[0]] - {TO_ITS_FIGURE[1]}}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_module_name_starts_with_an_underscore():
    assert [name for name in FILES if "._" in name] == ["eegtime.__main__"]

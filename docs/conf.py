"""How Sphinx builds the manual. It generates both references from the installed package."""

import inspect
from importlib import import_module
from pathlib import Path

import click

import eegtime
from eegtime.cli.application import application

project = "eegtime"
release = eegtime.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# As plain lists, in which several names can share one description.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
html_theme = "furo"
html_title = f"eegtime {release}"
html_show_copyright = False
html_copy_source = False
toc_object_entries_show_parents = "hide"

PACKAGES = {
    "eegtime": "Reading and analysing",
    "eegtime.live": "Live sources and outputs",
    "eegtime.models": "Simulated EEG",
    "eegtime.hardware": "Emulated hardware",
    "eegtime.plot": "Figures",
    "eegtime.sklearn": "scikit-learn",
}


def package_page(name):
    package = import_module(name)
    lines = [f"{name}: {PACKAGES[name]}", "=" * 80, "", f".. module:: {name}", ""]
    for title, is_kind in {"Functions": inspect.isroutine, "Classes": inspect.isclass}.items():
        members = [each for each in package.__all__ if is_kind(getattr(package, each))]
        lines += [title, "-" * len(title), ""] * bool(members)
        for each in sorted(members):
            if title == "Functions":
                lines += [f".. autofunction:: {each}", ""]
            else:
                lines += [f".. autoclass:: {each}", "   :members:"]
                # What scikit-learn's bases add is in its own manual.
                lines += ["   :inherited-members: tuple"] * (name != "eegtime.sklearn") + [""]
    return "\n".join(lines)


def command_sections(command, parent):
    for name, own in getattr(command, "commands", {}).items():
        context = click.Context(own, parent, name, terminal_width=88)
        yield f"## {context.command_path}\n\n```text\n{own.get_help(context)}\n```\n"
        yield from command_sections(own, context)


def generate(app):
    root = application([])
    sections = command_sections(root, click.Context(root, info_name="eegtime"))
    pages = {f"{name}.rst": package_page(name) for name in PACKAGES}
    pages["commands.md"] = "\n".join(["# Commands\n\nThis is what `--help` prints.\n", *sections])
    (folder := Path(app.srcdir, "generated")).mkdir(exist_ok=True)
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")


def without_private_arguments(app, kind, name, member, options, signature, returned):
    """A result is made by its function, so its constructor is of no use to a reader."""
    if kind == "class" and "Parameters\n" not in (member.__doc__ or ""):
        return "", None
    return None


def setup(app):
    app.connect("builder-inited", generate)
    app.connect("autodoc-process-signature", without_private_arguments)

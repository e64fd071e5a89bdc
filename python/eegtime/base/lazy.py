"""Imports that wait until they are needed."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType


def lazy_names(
    package: str, modules: dict[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``.

    `modules` maps each submodule to the names that it provides, separated by spaces. One with no
    names is itself the attribute.
    """
    homes = {name: home for home, names in modules.items() for name in names.split() or [home]}

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        value = getattr(module, name) if modules[homes[name]] else module
        setattr(sys.modules[package], name, value)
        return value

    return find, lambda: list(sys.modules[package].__all__)


def optional(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a module that an extra provides, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs the "{extra}" extra ({error}). Install it from the eegtime folder '
            f'with: pip install ".[{extra}]", or with: pip install "eegtime[{extra}]"'
        ) from error

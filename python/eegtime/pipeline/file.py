"""A pipeline's file, which is plain TOML. Loading one looks names up, and runs no code from it.

The format is set out in docs/pipelines.md, and every later release must read it.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import eegtime
from eegtime.base.settings import Settings, unknown
from eegtime.engine.method import Method, method_of
from eegtime.pipeline.reading import ReadOptions
from eegtime.pipeline.recipe import Analysis, Recipe
from eegtime.prepare.steps import STEPS, Step

VERSION = 1
_KEYS = ["version", "eegtime", "read", "steps"]
# TOML has no None, so this word stands for it. The word itself is written { text = "none" }.
_NONE = "none"
_LARGEST = 1 << 26
_WIDTH = 100


def find_method(name: object) -> type[Method[Any]]:
    """That of one of the package's public functions."""
    if name in eegtime.__all__ and (method := method_of(getattr(eegtime, str(name)))):
        return method
    known = [each for each in eegtime.__all__ if method_of(getattr(eegtime, each))]
    raise ValueError(unknown("analysis", name, known))


def to_text(recipe: Recipe) -> str:
    """Defaults are written too, so that the file says all that was done."""
    lines = [f"version = {VERSION}  # of this file's format", f'eegtime = "{eegtime.__version__}"']
    if recipe.reading.changed():
        lines += ["", "[read]", *_settings(recipe.reading)]
    for item in recipe.items:
        lines += ["", "[[steps]]"]
        if isinstance(item, Step):
            lines += [f'prepare = "{item.name}"', *_settings(item)]
            continue
        lines += [f'analysis = "{item.method.name}"']
        lines += [f"name = {_quoted(item.name)}"] * (item.name != item.method.name)
        lines += _settings(item.method)
    return "\n".join(lines) + "\n"


def _settings(settings: Settings) -> Iterator[str]:
    for name, value in vars(settings).items():
        if value is None and settings.defaults[name] is None:
            continue
        try:
            line = f"{name} = {_encoded(value)}"
        except TypeError as error:
            raise ValueError(
                f"the {name} of {settings.name} cannot be written to a pipeline's file, as it "
                f"holds {error}: give numbers or text, or a file's path to read"
            ) from None
        if len(line) > _WIDTH and isinstance(value, dict):
            yield from (f"{name}.{_key(key)} = {_encoded(each)}" for key, each in value.items())
        else:
            yield line


def _encoded(value: object) -> str:
    if value is None:
        return f'"{_NONE}"'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str):
        return f"{{ text = {_quoted(value)} }}" if value == _NONE else _quoted(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(_encoded, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_encoded(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    raise TypeError(type(value).__name__)


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise TypeError(f"the key {key!r}, which is not text")
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)


def _quoted(text: str) -> str:
    """What cannot be seen is spelled out."""

    def escaped(character: str) -> str:
        if 0xD800 <= (code := ord(character)) <= 0xDFFF:
            raise TypeError("text that is not Unicode")
        if not character.isprintable():
            return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
        return "\\" * (character in '"\\') + character

    return '"' + "".join(map(escaped, text)) + '"'


def load(path: Path) -> Recipe:
    import tomllib

    with path.open("rb") as file:
        raw = file.read(_LARGEST)
    with _within(str(path)):
        try:
            is_utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")  # As Windows may save it.
            document = tomllib.loads(raw.decode("utf-16" if is_utf16 else "utf-8-sig"))
        except UnicodeDecodeError:
            raise ValueError("a pipeline's file must be TOML, saved as UTF-8") from None
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise ValueError(f"a pipeline's file must be TOML: {error}") from None
        return _recipe(document)


def _recipe(document: dict[str, Any]) -> Recipe:
    if "version" not in document:
        raise ValueError(
            f"it does not give its format's version: begin it with version = {VERSION}"
        )
    if type(version := document["version"]) is not int or version != VERSION:
        raise ValueError(
            f"unknown version {version!r} of the format: eegtime {eegtime.__version__} reads "
            f"version {VERSION}"
        )
    if odd := [key for key in document if key not in _KEYS]:
        raise ValueError(unknown("key", odd[0], _KEYS))
    if not isinstance(reading := document.get("read", {}), dict):
        raise ValueError("read must be a table, which begins with [read]")
    entries = document.get("steps", [])
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise ValueError("steps must be tables, each of which begins with [[steps]]")
    recipe = Recipe(ReadOptions(**_decoded(reading)))
    for number, entry in enumerate(entries, 1):
        with _within(f"step {number}"):
            recipe = recipe.then(_item(dict(entry)))
    return recipe


def _item(entry: dict[str, Any]) -> Step | Analysis:
    if ("prepare" in entry) == ("analysis" in entry):
        raise ValueError('it must have either prepare = "..." or analysis = "..."')
    if "analysis" in entry:
        method = find_method(entry.pop("analysis"))
        return Analysis(entry.pop("name", method.name), method(**_decoded(entry)))
    if not isinstance(name := entry.pop("prepare"), str) or name not in STEPS:
        raise ValueError(unknown("step", name, list(STEPS)))
    return STEPS[name](**_decoded(entry))


def _decoded(value: Any) -> Any:
    if isinstance(value, Mapping):
        is_word = value == {"text": _NONE}
        return _NONE if is_word else {key: _decoded(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_decoded, value))
    return None if value == _NONE else value


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{place}: {error}") from None

"""Settings as values: frozen, checked and with no data in them."""

import inspect
from collections.abc import Iterator, Mapping, Set, ValuesView
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, NamedTuple, NoReturn, Self, dataclass_transform, get_origin

import numpy as np

from eegtime.base.text import listing

# Stands for the default of a setting that has none.
REQUIRED: Any = object()


class Help(NamedTuple):
    """In a setting's annotation, it makes a command's flag of it. A switch has no `form`."""

    # How its value is written, such as "S" for seconds or "LOW,HIGH" for a band.
    form: str | None
    text: str
    least: int | None = None


def frozen(value: Any, *, arrays: bool = False) -> Any:
    """A copy with tuples for lists, and Python's numbers for NumPy's. Arrays may become tuples."""
    if isinstance(value, np.generic) or (arrays and hasattr(value, "tolist")):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {frozen(key): frozen(each, arrays=arrays) for key, each in value.items()}
    if isinstance(value, list | tuple | range | Set | Iterator | ValuesView):
        return tuple(x if type(x) in (float, int) else frozen(x, arrays=arrays) for x in value)
    return value


def unknown(what: str, name: object, known: list[str]) -> str:
    """A message that names the nearest of the `known` names, or else all."""
    import difflib

    near = difflib.get_close_matches(str(name), known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"there are {listing(known, 30) or 'none'}"
    return f"unknown {what} {name!r}: {hint}"


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Settings:
    """Each annotated attribute of a subclass is a setting, and its value there is the default.

    It is no dataclass because one takes a millisecond to define, and a command would wait for each.
    """

    # What Python and a pipeline's file call it.
    name: ClassVar[str] = ""
    defaults: ClassVar[dict[str, Any]] = {}
    helps: ClassVar[dict[str, Help]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        kinds = inspect.get_annotations(cls)
        own = (name for name, kind in kinds.items() if not _is_shared(kind))
        cls.defaults = cls.defaults | {name: getattr(cls, name, REQUIRED) for name in own}
        notes = ((name, getattr(kind, "__metadata__", ())) for name, kind in kinds.items())
        cls.helps = cls.helps | {name: note[0] for name, note in notes if note}

    def __init__(self, /, **given: Any) -> None:
        values = vars(self)
        values.update(self.defaults)
        for name, value in given.items():
            if name not in values:
                raise TypeError(unknown(f"{self.name} setting", name, list(values)))
            if type(value) is str and type(values[name]) is bool:  # "false" would count as true.
                raise TypeError(f"{name} must be True or False, got {value!r}")
            is_plain = value is None or type(value) in (float, int, bool, str)
            values[name] = value if is_plain else frozen(value)
        if missing := [name for name, value in values.items() if value is REQUIRED]:
            raise TypeError(f"{self.name} needs {listing(missing)}")
        self.check()

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """From those of `values`, such as a function's arguments, that are its settings."""
        return cls(**{name: values[name] for name in cls.defaults if name in values})

    def check(self) -> None:
        """Refuse what is wrong for any data. What depends on the data is checked against that."""

    def replace(self, /, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def changed(self) -> dict[str, Any]:
        """The settings that are not at their defaults."""
        pairs = ((name, value, self.defaults[name]) for name, value in vars(self).items())
        return {name: x for name, x, usual in pairs if not _is_same(x, usual)}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _is_same(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"settings are frozen, so {name} cannot be set")

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{name}={x!r}' for name, x in self.changed().items())})"


def _is_shared(kind: object) -> bool:
    origin: object = get_origin(kind)
    return origin is ClassVar


def _is_same(one: Any, other: Any) -> bool:
    """True is not 1, as a gate shows, and a dict's order counts, as that of weighted sums does."""
    if isinstance(one, dict) and isinstance(other, dict):
        return _is_same(tuple(one.items()), tuple(other.items()))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if is_dataclass(one) and type(one) is type(other):  # Events, whose fields are arrays.
        return all(
            np.array_equal(getattr(one, x.name), getattr(other, x.name)) for x in fields(one)
        )
    if not isinstance(one, int | float | str) or not isinstance(other, int | float | str):
        return one is other
    return isinstance(one, bool) == isinstance(other, bool) and one == other

"""Sleep stages from the words and numbers that laboratories write for them."""

import re
import warnings
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import TypeAlias

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.data.events import label_text
from eegtime.data.labels import named_stage

Codes: TypeAlias = str | Mapping[int | str, str] | None

# Each convention's stages from code 0 on. Any other number is no stage.
CONVENTIONS = {
    "aasm": ("Wake", "N1", "N2", "N3", "REM"),
    "rk": ("Wake", "N1", "N2", "N3", "N4", "REM"),
    "dreams": ("N4", "N3", "N2", "N1", "REM", "Wake"),
    "from-one": (None, "Wake", "N1", "N2", "N3", "REM"),
}
_SHORT = {"Wake": "W", "REM": "R", "N4": "N3"}
_UNSCORED = re.compile(
    r"(sleep ?stage ?)?(\?+|n/a|u|un(scored|staged|known|defined|sure)|not scored|-\d|[6-9]|99|a|l"
    r"|art(ifact|efact)?|m|mt|mvt|move(ment)?( time)?|lights? ?o(n|ff))",
    re.IGNORECASE,
)
# How seldom a night begins in a stage, or passes from one to another. Any other step costs nothing.
_RARITY = {
    None: {"N1": 1, "N2": 1, "N3": 3, "N4": 3, "REM": 3},
    "Wake": {"N2": 1, "N3": 3, "N4": 3, "REM": 2},
    "N1": {"N3": 3, "N4": 3},
    "N2": {"N4": 2},
    "N3": {"N1": 1, "REM": 2},
    "N4": {"N1": 2, "REM": 2},
    "REM": {"N3": 3, "N4": 3},
}


def stages_of(path: Path, labels: Sequence[str], codes: Codes) -> list[str]:
    """W, N1, N2, N3 or R for each label, and nothing for one that is no stage."""
    distinct = set(labels)
    meaning = {label: stage for label in distinct if (stage := named_stage(label))}
    numbers = {label for label in distinct if re.fullmatch("[0-5]", label)}
    if codes is not None:
        meaning |= stated_stages(codes)
    elif meaning and numbers <= set("1234"):  # As in W, 1, 2, 3, R.
        meaning |= {label: f"N{label}" for label in numbers}
    elif numbers:
        meaning |= stated_stages(_convention(path, [label for label in labels if label in numbers]))
    unknown = sorted(label for label in distinct - set(meaning) if not _UNSCORED.fullmatch(label))
    if not any(label in meaning for label in distinct):
        found = listing(list(map(repr, sorted(distinct))), 6) or "nothing"
        raise ValueError(
            f"{path}: a hypnogram must hold sleep stages such as W, N1 or REM, got {found}"
        )
    if unknown:
        warnings.warn(
            f"{path}: no sleep stage is known as {listing(list(map(repr, unknown)), 6)}, so that "
            f"time is left unscored: say what it means with codes, as in --codes {unknown[0]}=W",
            stacklevel=3,
        )
    return [_SHORT.get(stage := meaning.get(label, ""), stage) for label in labels]


def is_scored(label: str) -> bool:
    """Whether it is a stage, a number, or a word for an epoch that has no stage."""
    return bool(named_stage(label) or label.isdigit() or _UNSCORED.fullmatch(label))


def stated_stages(codes: str | Mapping[int | str, str]) -> dict[str, str]:
    if not isinstance(codes, Mapping):
        stages = CONVENTIONS[checks.choice("codes, unless it is a dict,", codes, CONVENTIONS)]
        return {str(code): stage for code, stage in enumerate(stages) if stage}
    meaning = {label_text(code): named_stage(str(name)) or "" for code, name in codes.items()}
    for code, name in codes.items():
        if not meaning[label_text(code)] and not _UNSCORED.fullmatch(str(name)):
            raise ValueError(f"codes must give W, N1, N2, N3, R or ?, got {name!r} for {code!r}")
    return meaning


def _convention(path: Path, numbers: list[str]) -> str:
    """The one under which the night runs as nights do, if it does so clearly better than others."""
    changes = [int(number) for number, _ in groupby(numbers)]
    readings: dict[tuple[str, ...], tuple[int, str]] = {}
    for name, stages in CONVENTIONS.items():
        night = [stages[code] if code < len(stages) else None for code in changes]
        # Numbering from one is rare, and reads much like another night in DREAMS's numbering.
        if all(night) and (name != "from-one" or night[0] == "Wake"):
            rarity = sum(
                _RARITY[one].get(other or "", 0) for one, other in pairwise([None, *night])
            )
            reading = tuple(_SHORT.get(stage or "", stage or "") for stage in night)
            readings[reading] = min(readings.get(reading, (rarity, name)), (rarity, name))
    ranked = sorted(readings.values())
    (rarity, name), *others = ranked
    if (
        len(changes) < 3
        or rarity > max(len(changes) * 0.75, 1)
        or (others and others[0][0] < rarity + 2)
    ):
        options = "; ".join(f"{name} ({_spelled(name)})" for _, name in ranked)
        raise ValueError(
            f"{path}: laboratories number stages differently, and these numbers could be read in "
            f"several ways: give --codes, or codes= in Python, as 0=W,1=N1,... or one of {options}"
        )
    warnings.warn(
        f"{path}: the stages are assumed to be numbered {_spelled(name)}. To confirm or change "
        f"that, give --codes {name}, or codes= in Python",
        stacklevel=4,
    )
    return name


def _spelled(name: str) -> str:
    return ", ".join(
        f"{code}={_SHORT.get(stage, stage)}" for code, stage in stated_stages(name).items()
    )

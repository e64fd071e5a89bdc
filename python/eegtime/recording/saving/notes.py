"""What eegtime notes in a file that has no field for it. Other programs skip these notes."""

import re
from pathlib import Path

# EDF: the last word of the recording's identification, and what follows a bad channel's type in the
# field for its transducer.
EQUIPMENT = "eegtime"
BAD = " (bad)"
# BrainVision: the lines by which the reader knows our files. The number is the layout's.
RECORDED = "; Recorded by eegtime, layout 1"
SAVED = "; Saved by eegtime, layout 1"


def note(key: str, **values: object) -> str:
    """A BrainVision comment on what the format cannot say of an entry."""
    return f"; {key} {' '.join(f'{name}={value}' for name, value in values.items())}\n"


def parse_notes(text: str) -> dict[str, dict[str, str]]:
    """The values of each `note`, by its key in lower case."""
    found = re.findall(r"^; ((?:Ch|Mk)[0-9]+)((?: \w+=\S+)+)\r?$", text, re.MULTILINE)
    return {key.lower(): dict(re.findall(r"(\w+)=(\S+)", pairs)) for key, pairs in found}


def notes_bads(path: Path) -> bool:
    """Whether it is an EDF, BDF or BrainVision header that may note a bad channel."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(256)
            is_ours = EQUIPMENT.encode() in start
            return is_ours and bool(re.search(rb"\(bad\)|status=bad", file.read(1 << 20)))
    except OSError:
        return False

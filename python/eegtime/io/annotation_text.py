"""MNE's text format for annotations, which ``mne.read_annotations`` reads."""

import re
import warnings
from collections.abc import Sequence

from eegtime.base.arrays import Floats
from eegtime.base.text import listing


def annotation_text(
    onset: Floats, duration: Floats, label: str, channels: Sequence[str] | None = None
) -> bytes:
    """With `channels`, each is tied to one. The format has no way to hold some names."""
    header = "# MNE-Annotations\n# onset, duration, description"
    pairs = zip(onset.tolist(), duration.tolist(), strict=True)
    rows = [f"{start!r},{length!r},{label}" for start, length in pairs]
    if channels is not None:
        header += ", ch_names"
        unfit = sorted(name for name in set(channels) if re.search(r"[^ -~]|[,#]|^ | $", name))
        if unfit:
            warnings.warn(
                f"MNE's text format cannot hold the channel names {listing(unfit, 6)}, so their "
                "annotations are tied to no channel",
                stacklevel=2,
            )
        cells = ("" if name in unfit else name.replace(":", "{COLON}") for name in channels)
        rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return "".join(f"{line}\n" for line in [header, *rows]).encode()

"""Warnings that point at the user's line, however deep the call that gives them."""

import sys
import warnings
from types import FrameType


def warn(text: str) -> None:
    """Python shows a warning once for each line, so a line of ours would hide the later ones."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("eegtime."):
        frame = frame.f_back
        level += 1
    warnings.warn(text, stacklevel=level)

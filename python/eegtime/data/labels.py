"""What an event's label says of it: its code, and its kind."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from eegtime.base.arrays import Floats

# From the lightest to the deepest, as a hypnogram draws them.
STAGES = {
    "Wake": r"w|wk|a?wake(fulness)?|wach|(stage|s)0",
    "REM": r"r|rem(sleep)?",
    "N1": r"(n|s|nrem|nonrem)1",
    "N2": r"(n|s|nrem|nonrem)2",
    "N3": r"(n|s|nrem|nonrem)3|sws",
    "N4": r"(n|s|nrem|nonrem)4",
}
EVENT_KINDS = ("stimulus", "response", "bad", "stage", "comment", "system")

# The first that matches the start of a label gives its kind.
_BY_START = {
    "stimulus": r"stimulus/",
    "system": r"bad_acq_skip|bad boundary|edge\b|boundary|new segment|sync ?(status|on|off|$)"
    r"|time 0|dc ?correction|refused |(recording|acquisition)[ _](start|end|stop|begin)"
    r"|(start|end|stop)[ _](of[ _])?(record|acquisition)|impedance|calibration|montage"
    r"|battery (low|level)|pulse artifact|scanner/|buffer overflow|cms (in|out of) range"
    r"|.* \(before the first sample\)$",
    "bad": r"bad|.*\bart[ei]fact",
    "response": r"(?!.*(cue|prompt|screen))(response|resp|rt|button|key ?press)($|[^a-z])|r +\d+$",
    "stage": r"sleep[ _]?stage|movement time",
    "comment": r"comment|note[ :/]|/muse/|(eye[ _]?)?(blink|muscle|arousal|lights? o(n|ff))$",
}
# Short names such as S1 and R are stimuli too. Stages last this many seconds, or lie so far apart.
_SHORTEST_STAGE = 10


def named_stage(label: str) -> str | None:
    """The stage that a label such as "Sleep stage 2" names. A bare number names none."""
    plain = re.sub(r"[\s_.-]", "", unicodedata.normalize("NFKC", label).casefold())
    plain = re.sub(r"(?<=\d)sleep$", "", plain)
    plain = re.sub(r"^(sleep)?stage(?=(\d)?)", lambda match: "s" if match[2] else "", plain)
    return next((stage for stage, form in STAGES.items() if re.fullmatch(form, plain)), None)


def code_of(label: str) -> str:
    """The number in a label such as "2", "2.0" or "Stimulus/S  2"; empty if it has none."""
    match = re.fullmatch(r"(-?\d+)(?:\.0+)?|(?:\w+/)?[sr]? *(\d+)", label.strip(), re.IGNORECASE)
    return str(int(match[1] or match[2])) if match and len(label) < 100 else ""


def kind_of(label: str) -> str:
    """A label that says nothing else is a stimulus's."""
    text = label.strip().casefold()
    return next((kind for kind, form in _BY_START.items() if re.match(form, text)), "stimulus")


def kinds_of(labels: Sequence[str], onsets: Floats, durations: Floats) -> list[str]:
    """The kinds of events that are in order of time."""
    kinds = {label: kind_of(label) for label in set(labels)}
    # A word such as "bad" or "artifact" at an instant is as likely the name of a condition.
    lasting = {labels[at] for at in np.flatnonzero(durations > 0.02).tolist()}
    for label in set(kinds) - lasting:
        if kinds[label] == "bad" and not re.match(r"BAD|(?i:bad[ _])", label):
            kinds[label] = "stimulus"
    stages = {label for label, kind in kinds.items() if kind == "stimulus" and named_stage(label)}
    if stages:
        which = np.array([label in stages for label in labels])
        spacing = np.diff(onsets[which]).min() if which.sum() > 1 else 0
        is_coded = all(map(code_of, stages))
        if not is_coded and max(np.median(durations[which]), spacing) >= _SHORTEST_STAGE:
            kinds |= dict.fromkeys(stages, "stage")
    return [kinds[label] for label in labels]


def remarks(words: Sequence[str], coded: int) -> set[str]:
    """Of labels in free text, those that are more likely comments than stimuli.

    Stimuli repeat and outnumber comments. `coded` is the number of stimuli that have a code.
    """
    counts = Counter(words)
    stimuli = {label for label, count in counts.items() if count > max(coded, 1)}
    others = set(counts) - stimuli
    sure = coded + sum(counts[label] for label in stimuli)
    once = sum(counts[label] == 1 for label in others)
    return others if sure > once else set()

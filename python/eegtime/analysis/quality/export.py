"""Bad channels in the text format of BIDS, and the label of bad spans."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from eegtime.data.channels import Track

LABEL = "BAD_quality"

_VOLTAGES = {1e6: "V", 1e3: "mV", 1e-3: "nV"}


def described(tracks: Sequence[Track]) -> list[tuple[str, str, str, bool]]:
    """Each one's name, its type and unit as BIDS has them, and whether it is marked bad."""
    return [
        (
            channel.name,
            "TRIG" if channel.kind == "stim" else channel.kind.upper(),
            _VOLTAGES.get(track.scale, "µV") if channel.unit == "uV" else channel.unit or "n/a",
            track.bad,
        )
        for track in tracks
        for channel in [track.channel]
    ]


def bids(channels: Iterable[tuple[str, str, str, bool]], reasons: Mapping[str, str]) -> bytes:
    """`reasons` has the channels that were judged."""
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    table.writerow(["name", "type", "units", "status", "status_description"])
    for name, kind, unit, is_marked in channels:
        reason = reasons.get(name) or "marked" * is_marked
        status = "bad" if reason else "good" if name in reasons else "n/a"
        table.writerow([name, kind, unit, status, reason or "n/a"])
    return text.getvalue().encode()

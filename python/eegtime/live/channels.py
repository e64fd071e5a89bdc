"""What a source's channels are, by the rules for files."""

from collections.abc import Mapping

from eegtime.base.text import printable
from eegtime.data.channels import make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.kinds import stated_kind
from eegtime.engine.flow import Arriving
from eegtime.live.source import Source, units_of
from eegtime.prepare.mark import mark


def describe(source: Source, kinds: Mapping[str, str] | None) -> Contents:
    """The channels, as a recording without samples."""
    given = [printable(str(name)).strip() for name in source.ch_names]
    units = units_of(source)
    stated = list(getattr(source, "kinds", None) or [""] * len(given))
    for name, values in (("units", units), ("kinds", stated)):
        if len(values) != len(given):
            raise ValueError(f"the source has {len(given)} channels, but {len(values)} {name}")
    tracks = [
        make_track(row, name, source.sfreq, units[row] or "", kind=stated_kind(stated[row] or ""))
        for row, name in enumerate(unique_names(given, "the source"))
    ]
    contents = Contents.of(Arriving(), tracks, [(0.0, 0.0)], "live")
    bads = [name for name in getattr(source, "bads", ()) if name in contents.names]
    return mark(contents, bads, kinds, None)

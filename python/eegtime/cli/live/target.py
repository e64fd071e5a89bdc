"""The channel, or the weighted sum of channels, that ``live phase`` follows."""

from dataclasses import replace

from eegtime.base.text import listing, split_names
from eegtime.cli.console import say
from eegtime.cli.reading import Reading
from eegtime.data.channels import good_eeg
from eegtime.data.contents import Contents
from eegtime.data.picks import find_channels, plain_name
from eegtime.recording.recording import Recording, contents_of


def find_target(reading: Reading, whole: Recording, target: str | None) -> Contents:
    if target is not None and "=" in target and target not in whole.ch_names:
        contents = _sum(reading, whole, _weights(target))
    else:
        contents = contents_of(reading.select(whole, triggers=True))
        if target is None:
            contents = contents.only(good_eeg(contents.tracks))
            plain = list(map(plain_name, contents.names))
            row = next((plain.index(name) for name in ("oz", "o1", "o2") if name in plain), 0)
        else:
            row = find_channels(target, contents.names)[0]
        contents = contents.only([row])
    if contents.bads:
        say(f"warning: the target, {contents.names[0]}, is or includes a bad channel")
    return contents


def _sum(reading: Reading, whole: Recording, weights: dict[str, float]) -> Contents:
    """Of any channels, whatever --channels picks, unless those are bipolar pairs."""
    if (reading.reference or "").casefold() != "bipolar":
        reading = replace(reading, channels=None)
    recording = reading.select(whole, triggers=True)
    parts = (recording.channels[row] for row in find_channels(list(weights), recording.ch_names))
    if triggers := [channel.name for channel in parts if channel.kind == "stim"]:
        raise ValueError(f"--target must not hold a trigger channel, got {listing(triggers)}")
    return contents_of(recording.combine({f"sum of {listing(list(weights), 5)}": weights})).only(
        [0]
    )


def _weights(text: str) -> dict[str, float]:
    try:
        pairs = [part.rpartition("=") for part in split_names(text)]
        if all(name for name, _, _ in pairs):
            return {name.strip(): float(weight) for name, _, weight in pairs}
    except ValueError:
        pass
    raise ValueError(f"--target must be a name, or weights such as C3=1,Cz=-1, got {text!r}")

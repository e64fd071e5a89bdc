"""How a pipeline opens a recording, and the files that belong to it."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from eegtime.base import checks
from eegtime.base.settings import Settings
from eegtime.data.alignment import aligned
from eegtime.data.events import Events
from eegtime.io.read import read, with_events
from eegtime.recording.foreign import is_foreign
from eegtime.recording.mne_objects import is_mne
from eegtime.recording.recording import Recording, contents_of

STEM = "{stem}"


class NoStagesError(ValueError):
    """The recording's own stages were asked for, and it has none."""


class ReadOptions(Settings):
    name = "read"

    sfreq: float | None = None
    stream: str | None = None
    dtype: str | None = None
    n_channels: int | None = None
    gain: float | None = None
    mask: int | None = None
    events: str | Events | None = None
    hypnogram: str | Events | bool | None = None
    hypnogram_epoch: float | None = None
    codes: str | Mapping[Any, str] | None = None

    def check(self) -> None:
        given = self.changed()
        for name in given.keys() & {"sfreq", "hypnogram_epoch"}:
            checks.positive(name, given[name])
        for name in given.keys() & {"n_channels", "mask"}:
            checks.integer(name, given[name], 1, 2**32 - 1)
        if self.gain is not None:
            checks.number("gain", self.gain)
        allowed: dict[str, tuple[Any, str]] = {
            "stream": (str, "a name"),
            "dtype": (str, "a type, such as 'int16'"),
            "events": (str | Events, "a file's path or Events"),
            "hypnogram": (str | Events | bool, "a file's path, Events or True"),
            "codes": (str | Mapping, "a convention's name or a dict"),
        }
        for name, (kinds, words) in allowed.items():
            if name in given and not isinstance(given[name], kinds):
                raise TypeError(f"{name} must be {words}, got {given[name]!r}")
        if self.codes is not None:
            from eegtime.io.stage_codes import stated_stages

            stated_stages(self.codes)

    def files(self, path: Path | None) -> dict[str, Path]:
        """The events and the hypnogram of the recording at `path`, if they are files."""
        names = self._file_names()
        if path is None and (name := next((x for x in names if STEM in names[x]), None)):
            raise ValueError(f"{name} has {STEM} in it, but this recording is from no file")
        return {x: Path(text.replace(STEM, path.stem if path else "")) for x, text in names.items()}

    def for_cohort(self) -> Self:
        """The same in any working folder."""
        if isinstance(self.hypnogram, str) and STEM not in self.hypnogram:
            raise ValueError(
                f"hypnogram must have {STEM} in it for the recording's name, as in "
                f"'scores/{STEM}.txt': in a cohort each recording needs its own hypnogram"
            )
        names = self._file_names()
        return self.replace(**{name: str(Path(x).absolute()) for name, x in names.items()})

    def _file_names(self) -> dict[str, str]:
        given = {"events": self.events, "hypnogram": self.hypnogram}
        return {name: text for name, text in given.items() if isinstance(text, str)}

    def open(self, data: Any, sfreq: float | None) -> Recording:
        """From a path, a recording, another library's, or an array."""
        if isinstance(data, str | os.PathLike):
            events = self.files(Path(data)).get("events", self.events)
            options = {
                name: getattr(self, name)
                for name in ("mask", "stream", "dtype", "n_channels", "gain")
            }
            return read(data, self.sfreq if sfreq is None else sfreq, events=events, **options)
        if isinstance(data, Recording):
            recording = data
        elif is_foreign(data):
            recording = read(data, mask=self.mask)
        elif is_mne(data, "BaseEpochs", "Evoked"):
            raise TypeError(
                f"a pipeline needs a continuous recording, got MNE's {type(data).__name__}: give "
                "that to the analysis itself"
            )
        elif (rate := self.sfreq if sfreq is None else sfreq) is None:
            raise ValueError("sfreq must be given for an array, got None")
        else:
            recording = Recording(data, rate, unit="")
        rates = contents_of(recording).rates
        if sfreq is not None and not any(
            math.isclose(checks.positive("sfreq", sfreq), x) for x in rates
        ):
            raise ValueError(
                f"sfreq must be left out or be the data's {max(rates):g} Hz, got {sfreq}"
            )
        events = self.files(path_of(recording)).get("events", self.events)
        return recording if events is None else with_events(recording, events)

    def stages(self, recording: Recording, path: Path | None) -> Events | None:
        if isinstance(self.hypnogram, str):
            from eegtime.io.hypnogram import read_hypnogram

            file = self.files(path)["hypnogram"]
            return read_hypnogram(file, self.hypnogram_epoch, self.codes, recording=recording)
        if self.hypnogram is True:
            if "stage" not in recording.events.kind:
                raise NoStagesError("the recording has no sleep stages, so give a hypnogram")
            return recording.events
        return (
            aligned(self.hypnogram, contents_of(recording))
            if isinstance(self.hypnogram, Events)
            else None
        )


def path_of(data: object) -> Path | None:
    """That of a file, or of the file that a recording is from."""
    if isinstance(data, str | os.PathLike):
        return Path(data)
    files = (
        contents_of(data).files if isinstance(data, Recording) else getattr(data, "filenames", ())
    )
    return next((Path(each) for each in files if each), None)

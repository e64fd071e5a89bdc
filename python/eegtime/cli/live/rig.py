"""The options that every live command has: the source, the outputs and what is kept."""

import math
from contextlib import ExitStack
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from eegtime.base import checks
from eegtime.cli import flags, writing
from eegtime.cli.console import say
from eegtime.cli.flags import option, switch
from eegtime.cli.reading import Reading
from eegtime.pipeline.pipeline import Pipeline, recipe_of
from eegtime.pipeline.run import Run
from eegtime.recording.recording import Recording, contents_of, from_contents

if TYPE_CHECKING:
    from eegtime.live import Acquisition, Output, Source
    from eegtime.live.tasks.plan import Limits
    from eegtime.live.tasks.preprocessor import LivePreprocessor


@dataclass(frozen=True, kw_only=True)
class Rig:
    source: Annotated[
        str,
        option(
            "WHAT",
            "The source of the EEG: simulated, lsl, lsl:NAME, brainflow:BOARD, or a file to "
            "replay.",
        ),
    ] = "simulated"
    channels: flags.Channels = None
    duration: Annotated[float | None, option("S", "End after this long.")] = None
    fast: Annotated[bool, switch("Replay or simulate at full speed.")] = False
    sfreq: Annotated[
        float | None,
        option("HZ", "The rate of the simulation, or of a file or stream that lacks it."),
    ] = None
    stream: flags.Stream = None
    mask: flags.Mask = None
    bads: flags.Bads = None
    kinds: flags.Kinds = None
    reference: flags.Reference = None
    highpass: Annotated[
        float | None, option("HZ", "Apply a causal high-pass filter with this edge.")
    ] = None
    lowpass: Annotated[
        float | None, option("HZ", "Apply a causal low-pass filter with this edge.")
    ] = None
    notch: flags.Notch = None
    resample: flags.Resample = None
    markers: Annotated[list[str] | None, option("NAME", "An LSL marker stream to take.")] = None
    board_option: Annotated[
        list[str] | None, option("KEY=VALUE", "For BrainFlow, such as serial_port=COM3.")
    ] = None
    timeout: Annotated[float, option("S", "How long to look for an LSL stream.")] = 5.0
    seed: Annotated[int, option("N", "Seeds the simulated subject and the jitter.")] = 0
    subject_threshold: Annotated[float, option("DB", "The simulated subject's hearing.")] = 30.0
    record: Annotated[
        Path | None, option("R.vhdr", "Record every sample and trigger as a BrainVision file.")
    ] = None
    out: flags.Out = None
    ledger: Annotated[
        Path | None, option("L.csv", "Write what became of each trigger at each output.")
    ] = None
    lsl_results: Annotated[str | None, option("NAME", "Publish the values on LSL.")] = None
    show: Annotated[bool, switch("Plot the EEG, the triggers and the values as it runs.")] = False
    serial: Annotated[str | None, option("PORT", "Send triggers to a serial box.")] = None
    baudrate: Annotated[int, option("N", "The baud rate of --serial and --stimulator.")] = 115_200
    hold: Annotated[
        float,
        option(
            "S", "Seconds until the trigger box is reset to 0. Give 0 for a box that resets itself."
        ),
    ] = 0.01
    dtr: Annotated[bool, switch("Raise the port's DTR line, for a box that needs it.")] = False
    rts: Annotated[bool, switch("Raise the port's RTS line.")] = False
    lsl_markers: Annotated[str | None, option("NAME", "Send triggers as LSL markers.")] = None
    audio: Annotated[str | None, option("DEVICE", "Play tones here: a name, or default.")] = None
    audio_api: Annotated[str | None, option("NAME", "The host API, such as WASAPI or JACK.")] = None
    tone: Annotated[float, option("HZ", "The tones' frequency.")] = 1000.0
    full_scale_db: Annotated[float, option("DB", "The level of a full-scale tone.")] = 0.0
    stimulator: Annotated[
        str | None, option("PORT", "Send current pulses: emulated, or a byte port.")
    ] = None
    max_rate: Annotated[
        float | None,
        option("HZ", "Arm the outputs, and allow at most this many triggers a second."),
    ] = None
    max_level: Annotated[
        float | None, option("N", "The highest level allowed, in dB for tones or in µA for pulses.")
    ] = None
    max_charge: Annotated[
        float | None, option("PC", "The most charge allowed in one pulse, in pC.")
    ] = None
    stale: Annotated[float, option("S", "Disarm when the data is older than this.")] = 1.0
    max_late: Annotated[
        float | None,
        option(
            "S",
            "Drop a trigger that is later than this: by default 0.05 s, for bursts 0.1 s, and "
            "for phase 5% of a cycle.",
        ),
    ] = None

    def __post_init__(self) -> None:
        self.reading  # noqa: B018 - It checks the preparing options.
        for name in ("max_rate", "max_charge", "max_late"):
            if (value := getattr(self, name)) is not None:
                checks.positive(f"--{name.replace('_', '-')}", value)
        if self.audio_api is not None and self.audio is None:
            raise ValueError("--audio-api needs --audio")

    @property
    def reading(self) -> Reading:
        own = {each.name for each in fields(self)}
        shared = (each.name for each in fields(Reading) if each.name in own)
        return Reading(**{name: getattr(self, name) for name in shared})

    @property
    def limits(self) -> "Limits":
        from eegtime.live.tasks.plan import Limits

        return Limits(self.max_rate or math.inf, self.max_level, self.max_charge)

    @property
    def file(self) -> Path | None:
        named = self.source.partition(":")[0].lower() in ("simulated", "lsl", "brainflow")
        return None if named else Path(self.source)

    @property
    def is_device(self) -> bool:
        return self.source.partition(":")[0].lower() in ("lsl", "brainflow")

    @property
    def stimulates(self) -> bool:
        """Whether there is an output, or a simulated subject, to present stimuli to."""
        outputs = (self.serial, self.lsl_markers, self.audio, self.stimulator)
        return any(outputs) or self.source.lower() == "simulated"

    def open_source(self, *, needs_all: bool = False) -> "Source":
        """With `needs_all`, a file gives more channels than --channels names."""
        from eegtime import live

        kind, _, name = self.source.partition(":")
        kind = "file" if self.file else kind.lower()
        for flag, given, kinds in (
            ("--fast", self.fast, ("file", "simulated")),
            ("--sfreq", self.sfreq, ("file", "simulated", "lsl")),
            ("--stream", self.stream, ("file",)),
            ("--markers", self.markers, ("lsl",)),
            ("--board-option", self.board_option, ("brainflow",)),
        ):
            if given and kind not in kinds:
                raise ValueError(f"{flag} does not apply to --source {self.source}")
        if self.file is not None:
            recording = self._recording(self.file, needs_all or self.reference is not None)
            return live.Replay(recording, realtime=not self.fast, chunk=0.1 if self.fast else 0.01)
        if kind == "lsl":
            return live.Lsl(
                name or None, markers=self.markers or (), timeout=self.timeout, sfreq=self.sfreq
            )
        if kind == "brainflow":
            pairs = (text.partition("=") for text in self.board_option or ())
            options: dict[str, Any] = {key: value for key, _, value in pairs}
            return live.BrainFlow(name, **options)
        return live.SimulatedSubject(
            sfreq=500.0 if self.sfreq is None else self.sfreq,
            threshold_db=self.subject_threshold,
            realtime=not self.fast,
            seed=self.seed,
        )

    def recording_of(self, run: "Acquisition") -> Recording:
        """The run's channels, with the user's word on them. It has no samples."""
        from eegtime.live.acquisition import contents_of_run

        whole = from_contents(contents_of_run(run))
        if self.file is None and self.bads == "auto" and "auto" not in whole.ch_names:
            raise ValueError("--bads auto needs a file: run live quality first, and name them")
        return whole if self.file else self.reading.marked(whole)

    def feed(self, run: "Acquisition") -> "LivePreprocessor":
        from eegtime.live.tasks.preprocessor import LivePreprocessor

        steps = recipe_of(self.reading.prepare(Pipeline(), causal=True)).steps
        return LivePreprocessor(contents_of(self.reading.select(self.recording_of(run))), steps)

    def open_outputs(self, stack: ExitStack) -> list["Output"]:
        """Open, but do not yet arm."""
        from eegtime import live

        self._check_limits()
        outputs: list[Output] = []
        line: dict[str, Any] = {"baudrate": self.baudrate, "dtr": self.dtr, "rts": self.rts}
        if self.serial is not None:
            box = live.SerialTrigger(self.serial, hold=self.hold or None, **line)
            outputs.append(stack.enter_context(box))
        if self.lsl_markers is not None:
            outputs.append(stack.enter_context(live.LslMarkers(self.lsl_markers)))
        if self.audio is not None:
            device = int(self.audio) if self.audio.isdigit() else self.audio
            tones = live.Tones(
                None if device == "default" else device,
                frequency=self.tone,
                full_scale_db=self.full_scale_db,
                host_api=self.audio_api,
            )
            outputs.append(stack.enter_context(tones))
        if self.stimulator is not None:
            port = None if self.stimulator == "emulated" else self.stimulator
            outputs.append(stack.enter_context(live.CurrentPulses(port, **line)))
        return outputs

    def arm(self, outputs: list["Output"]) -> None:
        from eegtime.live import CurrentPulses
        from eegtime.live.outputs.output import is_stimulus

        for output in outputs:
            limits: dict[str, Any] = {"max_rate": self.max_rate}
            if is_stimulus(output):
                limits["max_level"] = self.max_level
            if isinstance(output, CurrentPulses):
                limits["max_charge_pc"] = self.max_charge
            output.arm(**limits)

    def _recording(self, path: Path, needs_all: bool) -> Recording:
        reading = self.reading
        opened = Run(recipe_of(reading.marked(reading.opened(Pipeline()))), path, None, None)
        writing.protect(opened.sources)
        recording = opened.prepare()
        for note in recording.notes:
            say(f"note: {path}: {note}")
        if not needs_all:
            return reading.select(recording)
        # A replay has one rate: that of the channels asked for, or else the fastest.
        wanted = contents_of(reading.select(recording))
        contents = contents_of(recording)
        return from_contents(contents.only(contents.rates[wanted.fastest]))

    def _check_limits(self) -> None:
        if self.audio and self.stimulator:
            raise ValueError("--audio and --stimulator cannot share one level: give one of them")
        for flag, limit, outputs in (
            (
                "--max-rate",
                self.max_rate,
                (self.serial, self.lsl_markers, self.audio, self.stimulator),
            ),
            ("--max-level", self.max_level, (self.audio, self.stimulator)),
            ("--max-charge", self.max_charge, (self.stimulator,)),
        ):
            if limit is None and any(outputs):
                raise ValueError(
                    f"an output stays disarmed until its limits are stated: give {flag}"
                )

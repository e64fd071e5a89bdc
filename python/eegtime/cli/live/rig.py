"""The options that every live command has: the source, the outputs and what is kept."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from eegtime.base import checks
from eegtime.cli import flags, writing
from eegtime.cli.console import say
from eegtime.cli.flags import option, switch
from eegtime.cli.reading import Reading

if TYPE_CHECKING:
    from eegtime.live import Output, Source


@dataclass(frozen=True, kw_only=True)
class Rig:
    source: Annotated[
        str, option("WHAT", "simulated, lsl, lsl:NAME, brainflow:BOARD, or a file to replay.")
    ] = "simulated"
    channels: flags.Channels = None
    duration: Annotated[float | None, option("S", "End after this long.")] = None
    fast: Annotated[bool, switch("Replay or simulate at full speed.")] = False
    sfreq: flags.Sfreq = None
    markers: Annotated[list[str] | None, option("NAME", "An LSL marker stream to take.")] = None
    board_option: Annotated[
        list[str] | None, option("KEY=VALUE", "For BrainFlow, such as serial_port=COM3.")
    ] = None
    timeout: Annotated[float, option("S", "How long to look for an LSL stream.")] = 5.0
    seed: Annotated[int, option("N", "Seeds the simulated subject and the jitter.")] = 0
    subject_threshold: Annotated[float, option("DB", "The simulated subject's hearing.")] = 30.0
    record: Annotated[Path | None, option("R.vhdr", "Store every sample and trigger.")] = None
    out: flags.Out = None
    lsl_results: Annotated[str | None, option("NAME", "Publish the values on LSL.")] = None
    show: Annotated[bool, switch("Plot in a window as it runs.")] = False
    serial: Annotated[str | None, option("PORT", "Send triggers to a serial box.")] = None
    baudrate: Annotated[int, option("N", "Of --serial and --stimulator.")] = 115_200
    hold: Annotated[float, option("S", "Until the box is reset; 0 if it resets itself.")] = 0.01
    lsl_markers: Annotated[str | None, option("NAME", "Send triggers as LSL markers.")] = None
    audio: Annotated[str | None, option("DEVICE", "Play tones here: a name, or default.")] = None
    tone: Annotated[float, option("HZ", "The tones' frequency.")] = 1000.0
    full_scale_db: Annotated[float, option("DB", "The level of a full-scale tone.")] = 0.0
    stimulator: Annotated[
        str | None, option("PORT", "Send current pulses: emulated, or a byte port.")
    ] = None
    max_rate: Annotated[float | None, option("HZ", "Arms the outputs, up to this rate.")] = None
    max_level: Annotated[float | None, option("N", "The limit in dB, or in µA.")] = None
    max_charge: Annotated[float | None, option("PC", "The limit for each pulse.")] = None
    stale: Annotated[float, option("S", "Disarm when the data is older than this.")] = 1.0

    @property
    def file(self) -> Path | None:
        named = self.source.partition(":")[0].lower() in ("simulated", "lsl", "brainflow")
        return None if named else Path(self.source)

    @property
    def stimulates(self) -> bool:
        """Whether there is an output, or a simulated subject, to present stimuli to."""
        outputs = (self.serial, self.lsl_markers, self.audio, self.stimulator)
        return any(outputs) or self.source.lower() == "simulated"

    def intervals(self) -> dict[str, float]:
        """The seconds that each limit on the trigger outputs needs between triggers."""
        needed = {}
        if (self.serial or self.lsl_markers) and self.max_rate is not None:
            needed[f"--max-rate {self.max_rate:g}"] = 1 / checks.positive(
                "--max-rate", self.max_rate
            )
        if self.serial and self.hold:
            needed[f"--hold {self.hold:g}"] = self.hold
        return needed

    def open_source(self) -> "Source":
        from eegtime import live

        kind, _, name = self.source.partition(":")
        kind = "file" if self.file else kind.lower()
        for flag, given, kinds in (
            ("--fast", self.fast, ("file", "simulated")),
            ("--sfreq", self.sfreq, ("file", "simulated")),
            ("--markers", self.markers, ("lsl",)),
            ("--board-option", self.board_option, ("brainflow",)),
        ):
            if given and kind not in kinds:
                raise ValueError(f"{flag} does not apply to --source {self.source}")
        if self.file is not None:
            reading = Reading(sfreq=self.sfreq, channels=self.channels)
            recording = reading.open(self.file)
            writing.protect(reading.sources(recording))
            for note in recording.notes:
                say(f"note: {self.file}: {note}")
            recording = reading.select(recording)
            return live.Replay(recording, realtime=not self.fast, chunk=0.1 if self.fast else 0.01)
        if kind == "lsl":
            return live.Lsl(name or None, markers=self.markers or (), timeout=self.timeout)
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

    def open_outputs(self, stack: ExitStack) -> list["Output"]:
        """Open, but do not yet arm."""
        from eegtime import live

        self._check_limits()
        outputs: list[Output] = []
        if self.serial is not None:
            box = live.SerialTrigger(self.serial, baudrate=self.baudrate, hold=self.hold or None)
            outputs.append(stack.enter_context(box))
        if self.lsl_markers is not None:
            outputs.append(stack.enter_context(live.LslMarkers(self.lsl_markers)))
        if self.audio is not None:
            device = int(self.audio) if self.audio.isdigit() else self.audio
            tones = live.Tones(
                None if device == "default" else device,
                frequency=self.tone,
                full_scale_db=self.full_scale_db,
            )
            outputs.append(stack.enter_context(tones))
        if self.stimulator is not None:
            port = None if self.stimulator == "emulated" else self.stimulator
            outputs.append(stack.enter_context(live.CurrentPulses(port, baudrate=self.baudrate)))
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

"""``eegtime live list``."""

import os
import shlex
import subprocess
from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeAlias

from eegtime.base import checks
from eegtime.base.text import counted, printable
from eegtime.cli.console import print_table
from eegtime.cli.flags import option

# The flags that choose something, and what it is.
Found: TypeAlias = list[tuple[list[str], str]]

_KINDS = ("lsl", "boards", "serial", "audio")


def list_devices(
    only: Annotated[str | None, option("KIND", "One of lsl, boards, serial and audio.")] = None,
    timeout: Annotated[float, option("S", "How long to look for LSL streams.")] = 1.5,
) -> None:
    """List the streams, boards, serial ports and sound devices, with the option for each.

    No board or port is opened.
    """
    finders: dict[str, Callable[[], Found]] = {
        "LSL streams": partial(_streams, checks.positive("--timeout", timeout)),
        "BrainFlow boards (most also need a --board-option)": _boards,
        "Serial ports (also for --stimulator)": _ports,
        "Sound devices": _sound_devices,
    }
    kinds = _KINDS if only is None else [checks.choice("--only", only, _KINDS)]
    for kind, (title, find) in zip(_KINDS, finders.items(), strict=True):
        if kind not in kinds:
            continue
        try:
            rows = [(f"  {_quoted(words)}", text) for words, text in find()]
        except (ImportError, OSError, RuntimeError) as error:  # pylsl's, if liblsl is missing.
            print(printable(f"{title}: {' '.join(str(error).split())}"))
            continue
        if rows:
            print_table(f"{title}:", rows[0], rows[1:])
        else:
            print(f"{title}: none found")


def _quoted(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _streams(timeout: float) -> Found:
    from eegtime.live.sources.inlet import import_pylsl

    lsl = import_pylsl()
    found = []
    for info in sorted(lsl.resolve_streams(timeout), key=lambda info: info.name()):
        rate = info.nominal_srate()
        is_text = info.channel_format() == lsl.cf_string
        if is_text or (not rate and info.type().casefold() != "eeg"):
            words = ["--markers", info.name()]
        else:
            words = ["--source", f"lsl:{info.name()}", *["--sfreq", "HZ"] * (not rate)]
        shape = counted(info.channel_count(), "channel") + f" at {rate:g} Hz" * bool(rate)
        found.append((words, f"{info.type() or 'no type'}, {shape}, on {info.hostname()}"))
    return found


def _boards() -> Found:
    from eegtime.live.sources.brainflow import board_ids, import_brainflow
    from eegtime.live.sources.counters import rule_of

    api = import_brainflow()
    api.BoardShim.disable_board_logger()
    found = []
    for name, number in sorted(board_ids().items()):
        try:
            board = api.BoardShim.get_board_descr(number)
        except api.BrainFlowError:
            continue
        if rows := board.get("eeg_channels"):
            unseen = "; losses go unseen" * (rule_of(name) is None)
            shape = f"{counted(len(rows), 'channel')} at {board['sampling_rate']} Hz"
            found.append((["--source", f"brainflow:{name}"], shape + unseen))
    return found


def _ports() -> Found:
    from eegtime.live.outputs.serial import import_serial

    ports = sorted(import_serial("serial.tools.list_ports").comports())
    return [(["--serial", port.device], port.description.replace("n/a", "")) for port in ports]


def _sound_devices() -> Found:
    from eegtime.live.outputs.audio import import_sounddevice

    sound = import_sounddevice()
    hosts = [host["name"] for host in sound.query_hostapis()]
    return [
        (
            ["--audio", device["name"], "--audio-api", hosts[device["hostapi"]]],
            f"number {index}, latency {device['default_low_output_latency'] * 1e3:.0f} ms",
        )
        for index, device in enumerate(sound.query_devices())
        if device["max_output_channels"]
    ]

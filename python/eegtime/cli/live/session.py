"""Running a task on a rig, from the checks to the summary."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

from click.exceptions import Exit

from eegtime.base.tables import Columns, table_shape
from eegtime.base.text import printable
from eegtime.cli import flags, writing
from eegtime.cli.console import report_error, say
from eegtime.cli.live.rig import Rig
from eegtime.cli.live.view import View
from eegtime.data.channels import microvolts_per
from eegtime.data.kinds import guess_kinds
from eegtime.data.picks import find_channels
from eegtime.io.brainvision.writer import file_set
from eegtime.io.output import check_outputs
from eegtime.live import Acquisition, LslResults, Source
from eegtime.live.background import Background
from eegtime.live.source import units_of
from eegtime.live.tasks.task import Task

T = TypeVar("T", bound=Task)
Write = Callable[[Columns | None], None]

_REFRESH = 0.25
# Python's default lets one thread keep another waiting for 5 ms, which is 18° of alpha.
_SWITCH_INTERVAL = 0.0002


def run_task(
    rig: Rig, make: Callable[[Acquisition, Sequence[int]], T], plot: Path | None = None
) -> tuple[T, int]:
    """The task and the exit status. However the run ends, the results so far are kept."""
    inputs = list(filter(None, [rig.file]))
    writing.prepare(inputs, rig.out, plot)
    check_outputs([rig.out, plot, *(file_set(rig.record) if rig.record else ())], inputs)
    with ExitStack() as stack:
        outputs = rig.open_outputs(stack)
        source = rig.open_source()
        stack.callback(source.close)
        run = Acquisition(
            source, outputs=outputs, record=rig.record, duration=rig.duration, stale=rig.stale
        )
        task = make(run, _rows(source, None if rig.file else rig.channels))
        write = _table(stack, rig)
        try:
            _loop(rig, task, write)
            status = 0
        except KeyboardInterrupt:
            status = 130
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else 1
        except BrokenPipeError:
            raise
        except OSError as error:
            if not run.position:
                raise
            report_error(error)
            status = 1
        if not run.position:
            say("error: the source gave no samples")
            raise Exit(status or 1)
        try:
            write(task.finish())
        except ValueError as error:  # It ended too soon for a result.
            report_error(error)
            raise Exit(status or 1) from None
    show = say if rig.out is None and not sys.stdout.isatty() else print
    for line in [_status(run), *task.lines()]:
        show(printable(line))
    return task, status


def _rows(source: Source, channels: str | None) -> list[int]:
    names = source.ch_names
    kinds = guess_kinds(names, ["uV" if microvolts_per(x) else x for x in units_of(source)])
    if channels is not None:
        return find_channels(flags.parse_names(channels, names), names, kinds)
    signals = [row for row, kind in enumerate(kinds) if kind != "stim"]
    return signals or list(range(len(names)))


def _table(stack: ExitStack, rig: Rig) -> Write:
    """Writes rows in the background, since a disk or a pipe may be slow."""
    write_rows = stack.enter_context(writing.table(rig.out))
    background = Background("writing the table")
    stack.callback(background.close)

    def job(columns: Columns) -> None:
        write_rows(Path(rig.source), columns)
        sys.stdout.flush()

    def write(columns: Columns | None) -> None:
        if columns is not None:
            background.put(partial(job, columns), 8 * len(columns) * table_shape(columns)[0])

    return write


def _loop(rig: Rig, task: Task, write: Write) -> None:
    with ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        view = View()
        window = None
        outlet = None
        stack.callback(view.end)
        if rig.show:
            from eegtime.plot.live import LivePlot

            window = LivePlot()
            stack.callback(window.close)
        if rig.lsl_results is not None:
            outlet = LslResults(rig.lsl_results, task.labels)
            stack.callback(outlet.close)
        run = stack.enter_context(task.run)
        shown = 0.0
        published = 0
        rig.arm(run.outputs)
        for chunk in run:
            write(task.process(chunk))
            if outlet is not None and task.updates > published:
                outlet.push(task.values)
                published = task.updates
            if task.done:
                break
            if time.monotonic() - shown > _REFRESH:
                shown = time.monotonic()
                view.lines = [_status(run, live=True), *task.lines()]
                if window is not None and (picture := task.picture()) is not None:
                    window.offer(picture)


def _status(run: Acquisition, *, live: bool = False) -> str:
    source = run.source
    parts = [
        f"{run.position / source.sfreq:.1f} s of {len(source.ch_names)} channels "
        f"at {source.sfreq:g} Hz",
        f"{run.lost} samples lost" + (f" in {run.gaps} gaps" if run.gaps else ""),
    ]
    if live:
        parts.append(f"backlog {run.backlog * 1e3:.0f} ms")
    if live and run.outputs:
        parts.append("armed" if all(output.armed for output in run.outputs) else "DISARMED")
    return "; ".join(parts)

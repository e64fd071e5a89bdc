"""Running a task on a rig, from the checks to the summary."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

from click.exceptions import Exit

from eegtime.base.output import check_outputs
from eegtime.base.text import printable
from eegtime.cli import writing
from eegtime.cli.console import report_error, say
from eegtime.cli.live.rig import Rig
from eegtime.cli.live.tables import Write, background_table, keep_ledger
from eegtime.cli.live.view import View
from eegtime.cli.parsing import parse_mask
from eegtime.io.brainvision.writer import file_set
from eegtime.live import Acquisition, LslResults
from eegtime.live.acquisition import age_of, ledger_of
from eegtime.live.outputs.output import why_disarmed
from eegtime.live.tasks.plan import check_plan, least_interval
from eegtime.live.tasks.scope import Scope
from eegtime.live.tasks.task import Task

T = TypeVar("T", bound=Task)

_REFRESH = 0.25
# Python's default lets one thread keep another waiting for 5 ms, which is 18° of alpha.
_SWITCH_INTERVAL = 0.0002


def run_task(
    rig: Rig, make: Callable[[Acquisition], T], plot: Path | None = None, *, needs_all: bool = False
) -> tuple[T, int]:
    """The task and the exit status. However the run ends, the results so far are kept."""
    inputs = list(filter(None, [rig.file]))
    recorded = file_set(rig.record) if rig.record else []
    writing.prepare(inputs, rig.out, plot, tables=[rig.ledger])
    check_outputs([rig.out, rig.ledger, plot, *recorded], inputs)
    with ExitStack() as stack:
        outputs = rig.open_outputs(stack)
        source = rig.open_source(needs_all=needs_all)
        stack.callback(source.close)
        run = Acquisition(
            source,
            outputs=outputs,
            record=rig.record,
            duration=rig.duration,
            stale=rig.stale,
            kinds=None if rig.file else rig.reading.stated_kinds(),
            mask=None if rig.file else parse_mask(rig.mask),
        )
        task = make(run)
        if outputs and task.plan is None:
            say("warning: this run presents no stimuli, so nothing goes to its outputs")
        elif outputs and task.plan is not None:
            check_plan(task.plan, outputs, rig.limits)
        write = background_table(stack, Path(rig.source), rig.out)
        if rig.ledger is not None:
            keep_ledger(stack, Path(rig.source), rig.ledger, ledger_of(run))
        status = _status_of(partial(_loop, rig, task, write), run)
        if not run.position:
            say("error: the source gave no samples")
            raise Exit(status or 1)
        try:
            for rest in task.feed.finish():
                write(task.process(rest))
            write(task.finish())
        except ValueError as error:  # It ended too soon for a result.
            _summarise(rig, task)
            report_error(error)
            raise Exit(status or 1) from None
    _summarise(rig, task)
    return task, status


def _status_of(loop: Callable[[], str], run: Acquisition) -> int:
    """Not 0 if the run was cut short or disarmed, or a trigger did not go out as it should have."""
    try:
        trouble = loop()
    except KeyboardInterrupt:
        return 130
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except OSError as error:
        if isinstance(error, BrokenPipeError) or not run.position:
            raise
        report_error(error)
        return 1
    ledger = ledger_of(run)
    if trouble:
        say(f"error: the run was disarmed, because {trouble}")
    elif ledger.has_failed:
        say(trouble := f"error: not every trigger went out: {ledger.summary()}")
    return int(bool(trouble))


def _loop(rig: Rig, task: Task, write: Write) -> str:
    """Why the outputs were disarmed on the way, if they were."""
    with ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        view = View()
        stack.callback(view.end)
        window = None
        outlet = None
        scope = Scope(task.feed)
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
        view.status = partial(_live_status, run)
        stack.callback(setattr, view, "status", None)
        task.begin(least_interval(run.outputs, rig.limits))
        for chunk in (each for raw in run for each in task.feed.process(raw)):
            write(task.process(chunk))
            if outlet is not None and task.updates > published:
                outlet.push(task.values)
                published = task.updates
            write(task.afterwards())
            if task.done:
                break
            if window is not None:
                scope.add(chunk)
            if time.monotonic() - shown > _REFRESH:
                shown = time.monotonic()
                view.lines = task.lines()
                if window is not None:
                    window.offer(scope.traces(), task.picture())
        return next(filter(None, map(why_disarmed, run.outputs)), "")


def _summarise(rig: Rig, task: Task) -> None:
    run = task.run
    parts = _counts(run)
    parts += [f"{run.markers_outside} markers outside the data"] * bool(run.markers_outside)
    parts += [f"measured rate {run.measured_sfreq:.5g} Hz"] * (
        rig.is_device and run.measured_sfreq > 0
    )
    parts += [f"triggers: {ledger_of(run).summary()}"] * bool(run.outputs)
    show = say if rig.out is None and not sys.stdout.isatty() else print
    for line in ["; ".join(parts), *task.lines()]:
        show(printable(line))


def _counts(run: Acquisition) -> list[str]:
    source = run.source
    return [
        f"{run.position / source.sfreq:.1f} s of {len(source.ch_names)} channels "
        f"at {source.sfreq:g} Hz",
        f"{run.lost} samples lost" + (f" in {run.gaps} gaps" if run.gaps else ""),
    ]


def _live_status(run: Acquisition) -> str:
    """The view's thread asks for it, so it stays true when the loop has nothing to do."""
    parts = [*_counts(run), f"backlog {age_of(run) * 1e3:.0f} ms"]
    if run.outputs:
        parts.append("armed" if all(output.armed for output in run.outputs) else "DISARMED")
        parts.append(f"triggers: {ledger_of(run).summary()}")
    return "; ".join(parts)

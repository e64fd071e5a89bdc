"""What a task means to send, and whether the outputs can do that within their limits."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from eegtime.live.outputs.output import Output, busy_for, is_stimulus, name_of, why_unfit
from eegtime.live.outputs.stimulator import CurrentPulses, charge_of

# Seconds by which a pulse may go out late, which shortens the interval to the next.
JITTER = 0.002


class Plan(NamedTuple):
    # The least seconds between two triggers, and the option that sets them, with its value.
    interval: float
    option: str
    # What would go wrong if they could not all be sent.
    harm: str
    levels: Sequence[float] = ()
    # Whether it keeps to its rate exactly, and so needs room for jitter.
    is_strict: bool = False


class Limits(NamedTuple):
    max_rate: float
    max_level: float | None = None
    max_charge: float | None = None


def least_interval(outputs: Sequence[Output], limits: Limits) -> float:
    """The seconds to leave between two triggers, so that jitter does not have one refused."""
    if not outputs:
        return 0.0
    return max(1 / limits.max_rate, *map(busy_for, outputs)) + JITTER


def check_plan(plan: Plan, outputs: Sequence[Output], limits: Limits) -> None:
    """Refuse a plan of which any part would be refused."""
    shortest = plan.interval - JITTER * plan.is_strict
    needs = {f"--max-rate {limits.max_rate:g}": 1 / limits.max_rate}
    needs |= {f"{name_of(each)}, with {_slowness(each)},": busy_for(each) for each in outputs}
    for limit, interval in needs.items():
        if interval > shortest and not math.isclose(interval, shortest):
            raise ValueError(
                f"{limit} would {plan.harm}: it needs {interval * 1e3:.4g} ms between them, and "
                f"with {plan.option} they may come {shortest * 1e3:.4g} ms apart. Change one or "
                "the other"
            )
    for output, level in itertools.product(outputs, plan.levels):
        if reason := _objection(output, level, limits):
            raise ValueError(f"{name_of(output)} would refuse the level {level:g}: {reason}")


def _slowness(output: Output) -> str:
    if isinstance(output, CurrentPulses):
        return "its --baudrate"
    return "the length of its tones" if is_stimulus(output) else "its --hold and --baudrate"


def _objection(output: Output, level: float, limits: Limits) -> str:
    if limits.max_level is not None and level > limits.max_level:
        return f"the limit is {limits.max_level:g} (--max-level)"
    if isinstance(output, CurrentPulses) and limits.max_charge is not None:
        charge = charge_of(output, level)
        if charge > limits.max_charge:
            return f"its charge is {charge:g} pC, and --max-charge is {limits.max_charge:g}"
    return why_unfit(output, level)

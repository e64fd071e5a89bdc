"""Timing ours against peers in the same run. A miss is reported, and fails nothing."""

import subprocess
import sys
import time

ROWS = []


def seconds(value):
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{value * scale:.3g} {unit}"


def report(work, ours, against="", measured="", target="", met=True):
    """One row of the closing table."""
    ROWS.append((work, ours, against, measured, target + ("" if met else " **missed**")))


def best(function, rounds):
    """The shortest of several timed calls."""
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def process(*command):
    return lambda: subprocess.run(command, check=True, capture_output=True)


def peak_megabytes(*command):
    """A command's peak resident memory. A small parent starts it, as a child inherits the peak."""
    code = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *map(str, command)])
    return int(output.split()[-1]) * 1024 / 1e6


class Race:
    """Call `ours` once, then `faster_than` or `within` for each peer."""

    def __init__(self, benchmark):
        self._benchmark = benchmark

    def ours(self, work, function, rounds=9, per=1):
        """`per` is the number of units of work, such as chunks, in one call."""
        result = self._benchmark.pedantic(function, rounds=rounds, warmup_rounds=1)
        self.work, self.time = work, self._benchmark.stats["min"] / per
        return result

    def faster_than(self, peer, function, target=None, rounds=3, per=1):
        ratio = self._ratio(peer, function, rounds, per)
        goal, met = (f"{target:g}x", ratio >= target) if target else ("", True)
        times = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        report(self.work, seconds(self.time), peer, f"{times}x faster", goal, met)

    def within(self, peer, function, target, rounds=9, per=1):
        ratio = 1 / self._ratio(peer, function, rounds, per)
        measured, goal = f"{ratio:.2f}x its time", f"at most {target:g}x"
        report(self.work, seconds(self.time), peer, measured, goal, ratio <= target)

    def _ratio(self, peer, function, rounds, per):
        self._benchmark.extra_info[peer] = best(function, rounds) / per
        return self._benchmark.extra_info[peer] / self.time

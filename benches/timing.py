"""Timing ours against peers in the same run. A miss is reported, and fails nothing."""

import subprocess
import sys
import time

ROWS = []


def seconds(value):
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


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
    """Call `ours` once, then `faster_than`, `within` or `share_of` for each peer."""

    def ours(self, work, function, rounds=9, per=1):
        """`per` is the number of units of work, such as chunks, in one call."""
        result = function()
        self.work, self._function, self._per = work, function, per
        self.time = best(function, rounds) / per
        return result

    def faster_than(self, peer, function, target=None, rounds=3, per=1):
        self.report_ratio(peer, self._ratio(function, rounds, per), target)

    def report_ratio(self, peer, ratio, target=None):
        goal, met = (f"{target:g}x", ratio >= target) if target else ("", True)
        times = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2g}"
        measured = f"{times}x faster" if ratio >= 1 else f"{1 / ratio:.2f}x its time"
        report(self.work, seconds(self.time), peer, measured, goal, met)

    def within(self, peer, function, target, rounds=9, per=1):
        ratio = 1 / self._ratio(function, rounds, per)
        measured, goal = f"{ratio:.2f}x its time", f"at most {target:g}x"
        report(self.work, seconds(self.time), peer, measured, goal, ratio <= target)

    def share_of(self, peer, functions, target):
        """Against the fastest of several."""
        theirs = min(self._their_time(function, 5, 1) for function in functions)
        share = theirs / self.time
        measured = f"{share:.0%} of its rate"
        report(self.work, seconds(self.time), peer, measured, f"{target:.0%}", share >= target)

    def _ratio(self, function, rounds, per):
        return self._their_time(function, rounds, per) / self.time

    def _their_time(self, function, rounds, per):
        """Short calls take turns with ours, as a shared machine's speed drifts."""
        times = []
        for _ in range(rounds):
            times.append(best(function, 1) / per)
            if self.time * self._per < 0.5:
                self.time = min(self.time, best(self._function, 2) / self._per)
        return min(times)


def repeat(function, count):
    """Calls that keep none of their results."""

    def calls():
        for _ in range(count):
            function()

    return calls

"""``python -m benches.table`` runs the default benchmarks, and writes docs/performance.md."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from eegtime import _native

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
NAMES = {"avx2": "AVX2", "avx512": "AVX-512", "neon": "NEON", "baseline": "Portable code"}


def measure(marker, level):
    """The time and the comparison, for each work and peer."""
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.json")
        command = [sys.executable, "-m", "pytest", "benches", "-q", "-m", marker, f"--rows={rows}"]
        subprocess.run(command, check=True, env=os.environ | {"EEGTIME_SIMD": level})
        return {
            (work, peer): (time, ratio)
            for work, time, peer, ratio, _ in json.loads(rows.read_text())
        }


def table(heading, runs):
    lines = [f"| {heading} | Against | {' | '.join(runs)} |", "|---" * (2 + len(runs)) + "|"]
    for key in next(iter(runs.values())):
        cells = (", ".join(filter(None, run[key])) for run in runs.values())
        lines.append(f"| {' | '.join([*key, *cells])} |")
    return "\n".join(lines)


def processor():
    listing = Path("/proc/cpuinfo")
    text = listing.read_text() if listing.exists() else ""
    found = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", text, re.M))
    if len(found) < 3:
        return platform.processor() or platform.machine()
    return f"{found['model name']} (family {found['cpu family']}, model {found['model']})"


def main():
    levels = _native.simd_levels()[1:] or ["baseline"]
    kernels = table("Work", {NAMES[level]: measure("kernels", level) for level in levels})
    commands = table("Command; peak memory", {NAMES[levels[-1]]: measure("commands", levels[-1])})
    machine = (
        f"Measured on: {processor()}, with {os.cpu_count()} cores, under "
        f"{platform.system()} and Python {platform.python_version()}."
    )
    text = PAGE.read_text()
    for name, part in {"machine": machine, "kernels": kernels, "commands": commands}.items():
        before, rest = text.split(f"<!-- {name} -->\n")
        text = f"{before}<!-- {name} -->\n\n{part}\n\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(text)


if __name__ == "__main__":
    main()

"""Check a built wheel as a user would meet it: ``python .ci/check_wheel.py dist``.

It goes into a new environment outside the checkout, with no Rust on the path. This script needs
only the standard library and uv.
"""

import csv
import math
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORDING = ROOT.parent / "shared" / "data" / "alpha" / "S001R02.edf"
SIMULATE = """
import edfio, numpy as np
x = np.random.default_rng(0).normal(0, 20, (9, 9600))
edfio.Edf([edfio.EdfSignal(row, 160, label=f"E{i}", physical_dimension="uV")
           for i, row in enumerate(x)]).write("rest.edf")
"""
VARIANCES = """
import edfio
for signal in edfio.read_edf("rest.edf").signals:
    print(*signal.data[: len(signal.data) // 1600 * 1600].reshape(-1, 1600).var(axis=1))
"""
FILTERED = """
import numpy as np, eegtime as et
x = np.sin(2 * np.pi * 10 * np.arange(2000) / 250) * np.full((9, 1), 1000)
for data in (x, x.astype("i2"), np.asfortranarray(x, "f4")):
    for band in (None, (1, 30)):
        assert np.allclose(et.hjorth(data, 250, epoch=4, band=band).frequency, 10, atol=0.1)
print(et.simd_level())
"""


def require(condition: object, claim: str) -> None:
    if not condition:
        sys.exit(f"wheel check failed: {claim}")
    print(f"ok: {claim}")


class Environment:
    """A new virtual environment, whose commands run with nothing else on the path."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        self.python = self.scripts / ("python.exe" if os.name == "nt" else "python")
        self._uv = shutil.which("uv") or sys.exit("the wheel check needs uv: pip install uv")
        foreign = (
            *("PYTHON", "CARGO", "RUST", "PYO3", "VIRTUAL_ENV", "EEGTIME", "MYPY"),
            "OPENBLAS_CORETYPE",  # It would stop NumPy on the older processors that are emulated.
        )
        kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self._variables = kept | {"PATH": str(self.scripts)}
        self.run(self._uv, "venv", "--quiet", "--python", sys.executable, "venv")

    def install(self, requirement: object) -> None:
        options = "--quiet", "--only-binary", ":all:", "--python", self.python
        self.run(self._uv, "pip", "install", *options, requirement)

    def run(self, *command: object) -> str:
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self._variables,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        if done.returncode:
            sys.exit(f"{done.stdout}wheel check failed: status {done.returncode} from {command}")
        return done.stdout


def check_contents(wheel: Path) -> None:
    require("-cp311-abi3-" in wheel.name, f"{wheel.name} suits every Python from 3.11")
    if sys.platform == "linux":
        require("manylinux_2_17" in wheel.name, "it needs no glibc newer than 2.17")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    require({"eegtime/py.typed", "eegtime/_native.pyi"} <= names, "it ships py.typed and the stubs")
    source = ROOT / "python"
    modules = {path.relative_to(source).as_posix() for path in source.rglob("*.py")}
    require(modules == {name for name in names if name.endswith(".py")}, "it has every module")


def check_build_flags() -> None:
    files = [ROOT / "Makefile", ROOT / "pyproject.toml", ROOT / "Cargo.toml"]
    files += [*ROOT.glob(".cargo/config*"), *ROOT.glob(".github/workflows/*")]
    flags = [value for name, value in os.environ.items() if name.endswith("RUSTFLAGS")]
    texts = [*flags, *(path.read_text(encoding="utf-8") for path in files)]
    tuned = any(re.search("target-(cpu|feature)", text) for text in texts)
    require(not tuned, "the build sets no target-cpu or target-feature")


def check_profile(environment: Environment) -> None:
    """The installed command's activity must be the variance that edfio and NumPy find."""
    if RECORDING.exists():
        shutil.copyfile(RECORDING, environment.folder / "rest.edf")
    else:
        environment.run(environment.python, "-c", SIMULATE)
    command = environment.scripts / "eegtime", "profile", "rest.edf", "--plot", "rest.png"
    found = [
        float(row["activity"]) for row in csv.DictReader(environment.run(*command).split("\n"))
    ]
    expected = list(map(float, environment.run(environment.python, "-c", VARIANCES).split()))
    agree = len(found) == len(expected) > 0 and all(map(math.isclose, found, expected))
    kind = "real" if RECORDING.exists() else "simulated"
    require(agree, f"its profile of a {kind} recording agrees with NumPy in {len(found)} epochs")
    require((environment.folder / "rest.png").read_bytes()[:4] == b"\x89PNG", "it draws the plot")


def check_older_processors(environment: Environment) -> None:
    """An emulator stops at an instruction that its processor lacks, whichever flag put it there."""
    emulator = shutil.which("qemu-x86_64")
    if emulator is None or platform.machine() != "x86_64":
        print("skipped: the run on older processors needs qemu-x86_64, on x86-64")
        return
    for processor, level in (("Nehalem", "baseline"), ("max,-avx512f", "avx2")):
        chosen = environment.run(emulator, "-cpu", processor, environment.python, "-c", FILTERED)
        require(chosen.strip() == level, f"it runs at the {level} level on an emulated processor")


def check_stubs(environment: Environment) -> None:
    environment.install("mypy")
    # PyO3 lists every name in __all__, and each of them is checked. The list needs no stub.
    (environment.folder / "allowed").write_text("eegtime._native.__all__\n")
    options = "--allowlist", "allowed", "--ignore-unused-allowlist"
    report = environment.run(environment.python, "-m", "mypy.stubtest", *options, "eegtime._native")
    require(report.startswith("Success"), "stubtest finds the stubs true to the native module")


def main(folder: Path) -> None:
    wheels = list(folder.resolve().glob("eegtime-*.whl"))
    require(len(wheels) == 1, f"{folder} holds one wheel")
    check_contents(wheels[0])
    check_build_flags()
    with tempfile.TemporaryDirectory() as outside:
        environment = Environment(Path(outside))
        environment.install(wheels[0])
        check_profile(environment)
        check_older_processors(environment)
        check_stubs(environment)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "dist"))

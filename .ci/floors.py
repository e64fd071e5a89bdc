"""Print every dependency and extra of the package, pinned to the lowest version that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [
    each for name, own in project["optional-dependencies"].items() if name != "all" for each in own
]
for requirement in project["dependencies"] + extras:
    name, floor = requirement.split(">=")
    print(f"{name}=={floor}")  # Any upper limit and marker follow the floor.

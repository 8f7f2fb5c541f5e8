"""Print a pip constraints file that pins each dependency in pyproject.toml to the lowest version it allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [requirement for group in project["optional-dependencies"].values() for requirement in group]
for requirement in [*project["dependencies"], *extras]:
    if floor := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")

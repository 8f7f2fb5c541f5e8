"""Write a small working study to edit: NAME.py and conf/scenario/NAME.yaml, in the working folder."""

import keyword
import re
from importlib.util import find_spec
from pathlib import Path

from simstudy.core.errors import InputError
from simstudy.engine.config.catalogue import Catalogue

from .options.arguments import Parser

TEMPLATES = Path(__file__).parent / "templates"


def main(arguments: list[str]) -> None:
    parser = Parser("new", __doc__)
    parser.add_argument("name", help="letters, digits and underscores, such as my_study")
    name = parser.read(arguments).name
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or keyword.iskeyword(name):
        raise InputError(f"'{name}' cannot name a Python module: use letters, digits and underscores, as in my_study")
    files = {Path(f"{name}.py"): "study.py.txt", Path("conf", "scenario", f"{name}.yaml"): "scenario.yaml"}
    for path in files:
        if path.exists():
            raise InputError(f"{path} exists already, and is left as it is: choose another name")
    if name in Catalogue().scenarios() or name == "conf" or find_spec(name):
        raise InputError(f"'{name}' is already the name of a scenario or a Python module: choose another")
    for path, template in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text((TEMPLATES / template).read_text(encoding="utf-8").replace("NAME", name), encoding="utf-8")
    print(f"Wrote {' and '.join(map(str, files))}. Run it with:\n  simstudy scenario={name}")

"""mypy, as a user would run it against the installed package, accepts the docs' examples and rejects some slips."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
SLIPS = [
    'simstudy.run("mcshane_table2", replicats=5)',
    'simstudy.run("mcshane_table2", on_code_change="redo")',
    'simstudy.load("results").table(colums="measure")',
    'simstudy.solve("mcshane_table2", vary="sets", between=(9, 99), goal=0.8, sed=1)',
    'simstudy.summarize("fits.csv", estimate="b", shet=1)',
    "simstudy.runn",
]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        for page in CHECKOUT.glob("docs/**/*.md"):
            blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
            Path(folder, f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks), encoding="utf-8")
        # A slip that mypy does not catch is reported as a needless comment.
        Path(folder, "slips.py").write_text(
            "import simstudy\n" + "".join(f"{slip}  # type: ignore\n" for slip in SLIPS)
        )
        options = ["--warn-unused-ignores", "--allow-redefinition", "--ignore-missing-imports"]
        return subprocess.run([sys.executable, "-m", "mypy", *options, "."], cwd=folder, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

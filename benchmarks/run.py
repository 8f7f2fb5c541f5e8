"""Every timing and memory figure of docs/performance.md: python benchmarks/run.py [NAME ...]

Run it on an idle machine. Each benchmark gets a process of its own.
"""

import ast
import os
import platform
import subprocess
import sys
from pathlib import Path

NAMES = [
    "matched", "guo", "raghunathan", "lobach", "fit", "engine", "shards", "kills", "large_report", "r_bridge",
    "solving", "profiles", "compiling", "reproduce", "release",
]  # fmt: skip


def main(names: list[str]) -> int:
    if not set(names) <= set(NAMES):
        print(f"choose from: {', '.join(NAMES)}", file=sys.stderr)
        return 2
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    codes = []
    for name in names or NAMES:
        script = Path(__file__).with_name(f"{name}.py")
        print(f"\n{name}: {ast.get_docstring(ast.parse(script.read_text(encoding='utf-8')))}", flush=True)
        codes.append(subprocess.run([sys.executable, script], env=os.environ | one_thread, check=False).returncode)
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

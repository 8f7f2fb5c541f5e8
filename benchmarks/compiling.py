"""The wait on a first run: for every scenario, a cold start less a warm one."""

import tempfile
from pathlib import Path

from harness import SIMSTUDY, peak_megabytes, show

from simstudy.engine.config.catalogue import Catalogue


def main() -> None:
    for name in Catalogue().scenarios():
        with tempfile.TemporaryDirectory() as folder:
            command = [*SIMSTUDY, f"scenario={name}", "replicates=1", "jobs=1"]
            cache = {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
            cold, warm = (peak_megabytes([*command, f"out={out}"], folder, cache)[1] for out in ("cold", "warm"))
        show(name, f"{cold - warm:.1f} s", "under 15")


if __name__ == "__main__":
    main()

"""CPU time of a replicate of Sinha and Yoo's tables: python benchmarks/sinha.py"""

from collections import Counter
from time import process_time

import numpy as np

from simstudy.estimators.matched_tests import cml, error_free, joint_lr, naive, rc
from simstudy.scenarios.matched_calibration import surrogate_study

REPLICATES = 250
# Half of a table's cells test one hypothesis, and half test two.
CELLS = [{"exposure": exposure, "beta_1": beta_1} for exposure in ("normal", "gamma") for beta_1 in (0.1, 0.6)]
TABLE_REPLICATES = 80 * 2000


def seconds_a_replicate(replicates: int) -> dict[str, float]:
    rng = np.random.default_rng(1)
    spent: Counter[str] = Counter()
    for cell in CELLS:
        started = process_time()
        samples = [surrogate_study(rng, **cell)[0] for _ in range(replicates)]
        spent["generator"] += process_time() - started
        for step in (error_free, naive, rc, cml, joint_lr):
            started = process_time()
            for data in samples:
                step(data)
            spent[step.__name__] += process_time() - started
    return {name: seconds / (replicates * len(CELLS)) for name, seconds in spent.items()}


def main() -> None:
    started = process_time()
    seconds_a_replicate(1)
    print(f"compiling, or loading the cache: {process_time() - started:.1f} s")
    times = seconds_a_replicate(REPLICATES)
    for name, seconds in times.items():
        print(f"{name:>10}: {seconds * 1e6:5.0f} microseconds")
    total = sum(times[name] for name in ("generator", "error_free", "naive", "rc", "cml"))
    print(f"a table's replicate, without the engine: {total * 1e3:.2f} ms; a table: {total * TABLE_REPLICATES:.0f} s")


if __name__ == "__main__":
    main()

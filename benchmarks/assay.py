"""CPU time of the assay fits and predictions, and the sampler's efficiency: python benchmarks/assay.py"""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np

from simstudy.estimators import assay
from simstudy.scenarios.assay import serial_dilution


def milliseconds(call: Callable[[], object], runs: int = 5) -> float:
    call()
    started = process_time()
    for _ in range(runs):
        call()
    return 1000 * (process_time() - started) / runs


def main() -> None:
    data = serial_dilution(np.random.default_rng(1), unknowns=np.geomspace(0.1, 6, 20).tolist())[0]
    print(f"{len(data.response)} standards; CPU milliseconds")
    for mean in ("linear", "spline"):
        for fit in (assay.fit_curve, assay.sample_curve):
            call = partial(fit, data, mean=mean)
            curve = call()
            each = milliseconds(partial(assay.predict, curve, data)) / len(data.names)
            line = f"{mean:7}{fit.__name__:13} fit {milliseconds(call):6.1f}, each reading {each:5.1f}"
            if sizes := curve.diagnostics.get("effective_sample_size"):
                line += f", least effective sample size {min(sizes.values()):,.0f} of 2,000"
            print(line)


if __name__ == "__main__":
    main()

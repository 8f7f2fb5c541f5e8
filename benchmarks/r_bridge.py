"""What it costs to call an estimator in R, beyond the fit itself."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import show

import simstudy
from simstudy.core.results.returns import estimates_from

CALLS, ROUNDS = 200, 9
CODE = """
nothing <- function(data) list(b = c(1, 1))
linear <- function(data) lm(y ~ x + treated, data)
cox <- function(data) survival::coxph(survival::Surv(time, died) ~ x + treated, data)
welch <- function(data) t.test(data$x, data$y)
# The time of a direct call, with the estimates and SEs that a script would take from it.
direct <- function(data, name, calls) {
  method <- get(name)
  started <- Sys.time()
  for (i in seq_len(calls)) {
    fit <- method(data)
    if (inherits(fit, c("lm", "coxph"))) list(coef(fit), sqrt(diag(vcov(fit))))
  }
  list(seconds = as.numeric(Sys.time() - started, units = "secs") / calls)
}
"""


def overhead(file: Path, name: str, data: Any) -> tuple[float, float]:
    """The seconds of a direct call, and those that the bridge adds: the medians of rounds that take turns."""
    method, direct, rng = simstudy.r(file, name), simstudy.r(file, "direct"), np.random.default_rng(1)
    alone, added = [], []
    for _ in range(ROUNDS):
        alone.append(direct(data, rng, name=name, calls=CALLS)["seconds"])
        method.prepare()
        started = time.perf_counter()
        for _ in range(CALLS):
            estimates_from(method(data, rng), {})
        added.append((time.perf_counter() - started) / CALLS - alone[-1])
    return statistics.median(alone), statistics.median(added)


def main() -> None:
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(size=300) for name in ("x", "y")} | {"time": rng.exponential(size=300)}
    data = pd.DataFrame(columns | {name: rng.random(300) < 0.5 for name in ("died", "treated")})
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "methods.R")
        file.write_text(CODE)
        for name in ("nothing", "welch", "linear", "cox"):
            alone, added = overhead(file, name, data)
            show(f"added to {name}, which takes {1e3 * alone:.2f} ms on 300 rows", f"{1e3 * added:.2f} ms", "under 1")


if __name__ == "__main__":
    main()

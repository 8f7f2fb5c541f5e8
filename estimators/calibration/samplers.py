"""One Markov chain for each imputation model: its state, and the random numbers that its kernel needs."""

from abc import ABC, abstractmethod

import numpy as np

from simstudy.core import FitError
from simstudy.core.kernels import aligned, aligned_rows
from simstudy.core.types import Floats

from ..numerics.quick_draws import normals_and_chi_squares
from ..numerics.streams import keys
from .bootstrap import row_counts
from .conditionals import Model, pull_on_x
from .curves import surrogate_weights, variance_power
from .metropolis import WORK_ROWS, People, metropolis_sweeps
from .samples import Samples
from .sweeps import sum_sweeps, weighted_sweeps

# The proper prior is uniform on a residual variance, up to this multiple of its variable's own variance.
PRIOR_RANGE = 100.0
# Sweeps whose random numbers are drawn at one time.
BATCH = 1000
ADAPTATIONS = 20
MAX_REDRAWS = 50


class Sampler(ABC):
    """A chain that starts from the imputations `x`.

    Outcomes that an external calibration sample lacks are integrated out while the chain runs, and drawn
    only for a completed data set. Covariates that it lacks are treated as further outcomes.
    """

    def __init__(self, samples: Samples, x: Floats, proper: bool, rng: np.random.Generator) -> None:
        self.samples, self.rng, self.proper = samples, rng, proper
        main, calibration, k = samples.main, samples.calibration, samples.x + 1
        self.rows = np.concatenate([main.rows, calibration.rows])
        self.rows[: main.size, -1] = x
        self.table = aligned_rows(self.rows.T)
        self.factor, self.pull = np.empty((k, k)), np.empty(k)

        lists = self.links()
        self.first_outcome = len(lists)
        lists += [[*samples.shared, samples.x, *samples.unshared[: j + 1]] for j in range(len(samples.unshared))]
        count, sizes = len(lists), np.array([len(columns) for columns in lists])
        responses = [columns[-1] for columns in lists]
        outcome = np.arange(count) >= self.first_outcome
        # For each regression: whether it has the calibration rows too, and whether its variance has the proper prior.
        calibrated, bounded = ~outcome | samples.data.is_internal, outcome & proper
        rows_used = np.where(calibrated, main.size + calibration.size, main.size)
        self.df = rows_used - (sizes - 1) - np.where(bounded, 2.0, 0.0)
        if self.df.min() < 1:
            raise FitError(f"the main sample is too small for this prior: it has {main.size} rows", "too_few")
        precision = 1 / self.rows[: main.size, responses].var(axis=0)
        self.model = Model(
            np.array([columns + [0] * (k - len(columns)) for columns in lists]),
            sizes,
            np.where(calibrated[:, None, None], calibration.gram, 0.0),
            np.where(bounded, precision / PRIOR_RANGE, 0.0),
            np.eye(k)[responses],
            precision,
            self.rows[: main.size].T @ self.rows[: main.size],
            np.zeros((k, k)),
        )
        self.prepare()

    def links(self) -> list[list[int]]:
        """The regressions that give the joint distribution of X and W, each as its predictors and response."""
        samples = self.samples
        return [[*samples.shared, samples.x, samples.w], [*samples.shared, samples.x]]

    @abstractmethod
    def prepare(self) -> None:
        """Set up the state that is this model's own."""

    @abstractmethod
    def sweep(self, normals: Floats, chi2: Floats, trace: Floats) -> int:
        """Call the kernel."""

    def run(self, sweeps: int) -> Floats:
        """A row for each sweep: the outcome's form, its precision, and the variance exponent."""
        count, k = self.model.forms.shape
        trace = np.zeros((sweeps, k + 2))
        for done in range(0, sweeps, BATCH):
            part = trace[done : done + BATCH]
            normals, chi2 = normals_and_chi_squares(self.rng, (len(part), count, k - 1), self.df)
            failed = self.sweep(normals, chi2, part)
            if failed >= 0:
                name = self.samples.labels[self.model.columns[failed, self.model.sizes[failed] - 1]]
                advice = ": use prior=proper" if failed >= self.first_outcome and not self.proper else ""
                raise FitError(
                    f"the chain collapsed, as the residual variance of {name} reached 0{advice}", "collapsed"
                )
        return trace

    def burn_in(self, sweeps: int) -> None:
        self.run(sweeps)

    def advance(self, sweeps: int) -> Floats:
        """Move on to the next imputation."""
        return self.run(sweeps)

    def imputed_x(self) -> Floats:
        return np.array(self.table[-1, : self.samples.main.size])

    def calibration_rows(self) -> Floats:
        """The calibration sample, with whatever it lacks drawn from the current regressions."""
        rows = self.samples.calibration.rows.copy()
        if not self.samples.data.is_internal:
            for r, column in enumerate(self.samples.unshared, start=self.first_outcome):
                noise = self.rng.standard_normal(len(rows)) / np.sqrt(self.model.precision[r])
                rows[:, column] = noise - rows @ self.model.forms[r]
        return rows


class ConstantVariance(Sampler):
    """W given X has constant variance."""

    def prepare(self) -> None:
        self.root = np.ascontiguousarray(np.linalg.cholesky(self.samples.main.gram[:-1, :-1]))
        self.df_of_rest = np.array([self.samples.main.size - len(self.root)], dtype=np.float64)

    def sweep(self, normals: Floats, chi2: Floats, trace: Floats) -> int:
        d = len(self.root)
        noise, rest = normals_and_chi_squares(self.rng, (len(trace), d + 1), self.df_of_rest)
        noise[:, d:] = rest
        return sum_sweeps(self.model, normals, chi2, self.factor, trace, self.root, noise, self.pull)

    def imputed_x(self) -> Floats:
        main = self.samples.main
        precision = pull_on_x(self.model.forms, self.model.precision, 0, self.pull)
        return np.asarray(
            (main.rows @ self.pull + np.sqrt(precision) * self.rng.standard_normal(main.size)) / precision
        )


class PowerOfSurrogate(Sampler):
    """X given W has variance pi^2 (W^2)^lambda, with lambda from a new calibration resample for each imputation."""

    def links(self) -> list[list[int]]:
        return [[*self.samples.shared, self.samples.w, self.samples.x]]

    def prepare(self) -> None:
        self.model.fixed[0] = 0
        n = self.samples.main.size
        self.scratch = aligned(np.zeros((2, n))), aligned(np.zeros(n + n % 2))
        self.level = self.samples.surrogate_level(self.rows)
        self._reweigh(np.ones(self.samples.calibration.size))

    def _reweigh(self, counts: Floats) -> None:
        rows, level = self.samples.calibration.rows, self.level[self.samples.main.size :]
        self.power = variance_power(self.samples, level, (rows.T * counts).dot(rows), counts)
        self.weights = surrogate_weights(self.level, self.power)

    def advance(self, sweeps: int) -> Floats:
        for _ in range(MAX_REDRAWS):
            self._reweigh(row_counts(self.rng, self.samples.calibration.size, 1)[0])
            if np.isfinite(self.power):
                return self.run(sweeps)
        raise FitError("the calibration sample is too small to bootstrap: its resamples are collinear", "too_few")

    def sweep(self, normals: Floats, chi2: Floats, trace: Floats) -> int:
        trace[:, -1] = self.power
        stream = keys(self.rng, len(trace))
        return weighted_sweeps(
            self.model, normals, chi2, self.factor, trace, self.table, self.weights, stream, self.pull, *self.scratch
        )


class PowerOfTrueValue(Sampler):
    """W given X has variance sigma^2 |X|^(2 alpha)."""

    def prepare(self) -> None:
        n, origin = self.samples.main.size, float(self.samples.centre[-1])
        self.model.fixed[0] = 0
        level = np.log(np.abs(self.rows[:, -1] + origin))
        unit = float(np.exp(level[n:].mean()))
        # 2.4 posterior SDs, were every X known.
        self.step = min(1.0, 2.4 / np.sqrt(2 * len(level) * level.var()))
        state = level - np.log(unit), np.ones(len(level)), np.ones(n)
        level, weights, guess = map(aligned, state)
        self.people = People(self.table, level, weights, guess, np.zeros(1), origin, unit)
        self.scratch = aligned(np.zeros((WORK_ROWS, n))), aligned(weights), np.zeros_like(self.model.gram)

    def burn_in(self, sweeps: int) -> None:
        """Also learn each person's usual weight. It is fixed afterwards, so the chain stays Markov."""
        people = self.people
        square = ((self.imputed_x() + people.origin) / people.unit) ** 2
        for stage, length in enumerate(np.diff(np.linspace(0, sweeps, ADAPTATIONS + 1).astype(int)), start=1):
            self.run(int(length))
            square += (((self.imputed_x() + people.origin) / people.unit) ** 2 - square) / (1 + stage / 2)
            people.guess[:] = square ** -people.alpha[0]

    def sweep(self, normals: Floats, chi2: Floats, trace: Floats) -> int:
        rng, sweeps = self.rng, len(trace)
        widths, steps = rng.random(sweeps), rng.normal(0.0, self.step, sweeps)
        draws = steps, rng.standard_exponential(sweeps), widths, keys(rng, 2 * sweeps)
        return metropolis_sweeps(
            self.model, normals, chi2, self.factor, trace, self.people, *draws, self.pull, *self.scratch
        )

"""The four ways to say how much error the covariates have. The linear and logistic families share three."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.core import FitError, InputError, checks
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats
from simstudy.data.matched import MatchedSets
from simstudy.estimators import matched as methods
from simstudy.reader import Sheet, TableSource, name_key

from ..assumptions.readings import no_drift_between_occasions, replicate_checks
from ..design import replicate_readings, term_values
from ..formula import Formula, Term, variables_of
from ..inputs import Inputs, NameList, Records, names_of

# Every correction that takes an error covariance, in the matched, linear and logistic families.
CORRECTIONS = {"conditional_scores", "ridged_scores", "rc1", "rc2", "rc", "rc_error_model", "simex"}


class Errors(NamedTuple):
    """The error of some terms, from one source."""

    terms: list[Term]
    error: methods.ErrorCovariance
    origin: str
    batch: Floats | None = None

    def describe(self) -> str:
        v, se = self.error.covariance, self.error.se
        figures = []
        for i, j in sorted(zip(*np.tril_indices(len(v)), strict=True), key=lambda pair: pair[0] != pair[1]):
            if i == j or v[i, j]:
                name = self.terms[i].name if i == j else f"{self.terms[j].name} with {self.terms[i].name}"
                figures.append(f"{name} {v[i, j]:.4g} (SE {se[i, j]:.2g})" if se[i, j] else f"{name} {v[i, j]:.4g}")
        carried = "The SEs allow for this uncertainty" if se.any() else "The SEs take this as known"
        return f"Error variance, {self.origin}: {', '.join(figures)}. {carried}."


def stated(
    formula: Formula,
    inputs: Inputs,
    main: Sheet,
    variances: Mapping[str, float],
    ses: Mapping[str, float] | None,
    covariance: TableSource | None,
    df: float,
) -> list[Errors]:
    """The errors whose size the user states: as variances, in a table of covariances, or both."""
    errors = [_from_variances(formula, variances, ses, df)] if variances else []
    if covariance is not None:
        errors.append(_from_file(formula, inputs, main, covariance, df))
    return errors


def _from_variances(
    formula: Formula, variances: Mapping[str, float], ses: Mapping[str, float] | None, df: float
) -> Errors:
    terms = [formula.with_variance(name) for name in variances]
    values = [checks.number(f"the error variance of {name}", value, at_least=0) for name, value in variances.items()]
    error = methods.ErrorCovariance.on_df(np.diag(values), df)
    # Covariances that were left out are known to be zero.
    i, j = np.tril_indices(len(terms))
    spread = np.where(i == j, error.uncertainty.diagonal(), 0)
    for name, se in checks.mapping("error_se", ses, "{'fibre': 0.005}").items():
        names = [term.name for term in terms]
        k = names.index(checks.choice("term with an error variance", formula.with_variance(name).name, names))
        spread[(i == k) & (j == k)] = checks.number(f"the SE of the error variance of {name}", se, at_least=0) ** 2
    origin = "as given, with no correlation" if len(terms) > 1 else "as given"
    return Errors(terms, error._replace(uncertainty=np.diag(spread)), origin)


def _from_file(formula: Formula, inputs: Inputs, main: Sheet, source: TableSource, df: float) -> Errors:
    """A square table under the terms' names, which may start each row too. Either triangle may be empty."""
    if isinstance(source, pd.DataFrame) and not pd.api.types.is_numeric_dtype(source.index):
        source = source.rename_axis(index="(term)")
    sheet = inputs.read(source, [term.name for term in formula.terms], "error covariance").sheet
    words = [name for name in sheet.names if sheet.names.count(name) == 1 and sheet.is_text(name)]
    names, order = [name for name in sheet.names if name and name not in words], np.arange(len(sheet))
    if len(names) != len(sheet):
        raise InputError(f"{sheet.name} must be square, but has {counted(len(sheet), 'row')} for {', '.join(names)}")
    if words:
        labels = ([name_key(label) for label in sheet.labels(column, exact=True)] for column in words)
        keys = next((keys for keys in labels if sorted(keys) == sorted(map(name_key, names))), None)
        if keys is None:
            raise InputError(f"{sheet.name}: the rows must have the columns' names, {', '.join(names)}")
        order = np.array([keys.index(name_key(name)) for name in names])
    matrix = np.column_stack([sheet.numbers(name) for name in names])[order]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise sheet.fault(names[column], order[row], "is missing. Write 0 for errors that are unrelated")
    covariance = checks.covariance(f"the matrix in {sheet.name}", matrix, len(names), singular=True)
    # One file may serve several models, but a name that is no column at all may be a mistyped one.
    modelled = list(map(name_key, formula.variables))
    used = [j for j, name in enumerate(names) if name_key(name) in modelled or not main.has(name)] or [0]
    terms = [formula.with_variance(names[j]) for j in used]
    return Errors(terms, methods.ErrorCovariance.on_df(covariance[np.ix_(used, used)], df), f"from {sheet.name}")


def replicate_columns(replicates: Mapping[str, NameList]) -> list[str]:
    return [name for columns in replicates.values() for name in names_of(columns)]


def read_replicates(formula: Formula, rows: Records, replicates: Mapping[str, NameList]) -> tuple[list[Term], Floats]:
    """Records x occasions x terms. Those without one whole occasion are dropped."""
    if not replicates:
        return [], np.empty((len(rows.sheet), 0, 0))
    terms = [formula.error_prone(name) for name in replicates]
    exact = set(map(name_key, variables_of(term for term in formula.outcomes + formula.terms if term not in terms)))
    for column in replicate_columns(replicates):
        if name_key(column) in exact:
            raise InputError(f"{column} is a replicate, and cannot also stand in the formula as an exact variable")
    readings = [
        replicate_readings(rows, term, columns) for term, columns in zip(terms, replicates.values(), strict=True)
    ]
    if len({each.shape for each in readings}) > 1:
        raise InputError("each covariate needs the same number of replicate columns, in the order of the occasions")
    stacked = np.stack(readings, axis=2)
    rows.drop(np.isnan(stacked.sum(axis=2)).all(axis=1), f"with no reading of {' and '.join(replicates)}")
    return terms, stacked


def from_replicates(terms: list[Term], readings: Floats) -> tuple[Errors, dict[str, Floats]]:
    """The error of each term's mean reading, and those means."""
    found = methods.from_replicates(readings)
    each = "everyone's first reading" if found.used == 1 else f"the mean of {found.used} readings"
    origin = f"of {each}, from the replicates ({found.df:,} degrees of freedom)"
    means = {term.name: found.means[:, k] for k, term in enumerate(terms)}
    return Errors(terms, found.error, origin), means


def check_replicates(
    inputs: Inputs, terms: Sequence[Term], replicates: Mapping[str, NameList], readings: Floats, outcome: Floats
) -> None:
    """`readings` and `outcome` are those of the records kept."""
    for k, (term, columns) in enumerate(zip(terms, replicates.values(), strict=True)):
        inputs.checklist.add(replicate_checks(term.name, readings[:, :, k], names_of(columns), CORRECTIONS, outcome))
    if terms:
        inputs.checklist.untestable.append("a person's replicates have independent errors, and no bias that they share")


def refuse(options: Mapping[str, Any], why: str) -> None:
    """Stop if any of these options is given."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{option(name)} {why}")


def degrees_of_freedom(
    variances: Mapping[str, float], error_se: object, error_covariance: object, error_df: float | None
) -> float:
    """Those of the given error variances: infinite if they are known. Refuses an SE or df that has no variance."""
    if not variances:
        refuse({"error_se": error_se}, f"needs {option('error_variance')}")
        if error_covariance is None:
            refuse({"error_df": error_df}, f"needs {option('error_variance')} or {option('error_covariance')}")
    return np.inf if error_df is None else checks.number("error_df", error_df, at_least=1)


def from_study(
    formula: Formula,
    inputs: Inputs,
    source: TableSource,
    markers: NameList | None,
    person: str,
    occasion: str,
    batch: NameList | None,
) -> Errors:
    terms = [formula.error_prone(name) for name in names_of(markers)]
    if not terms:
        raise InputError(f"name the covariates that the variability study measured, with {option('markers')}")
    rows = inputs.read(source, [person, occasion, *variables_of(terms), *names_of(batch)], "variability")
    sheet, columns = rows.sheet, names_of(batch)
    if len(columns) not in (0, 1, len(terms)):
        raise InputError(f"batch must name one column, or one for each of the {len(terms)} markers")
    if not columns:
        usual = ([f"batch_{term.variables[0]}" for term in terms], ["batch"])
        columns = next((names for names in usual if all(map(sheet.has, names))), [])
        if stray := [name for name in sheet.names if "batch" in name_key(name) and not columns]:
            raise InputError(
                f"{sheet.name} has a column '{stray[0]}': name each marker's batch column with {option('batch')}"
            )
    who, when = sheet.labels(person), sheet.labels(occasion)
    rows.require(person, who)
    rows.require(occasion, when)
    readings = np.column_stack([term_values(rows, term) for term in terms])
    rows.drop(np.isnan(readings).all(axis=1), "with no reading")
    batches = None
    if columns:
        labels = np.broadcast_to(np.column_stack([sheet.labels(name) for name in columns]), readings.shape)
        rows.drop((np.equal(labels, np.array(None)) & ~np.isnan(readings)).any(axis=1), "with a reading but no batch")
        batches = labels[rows.keep].astype(str)
    names = [term.name for term in terms]
    found = methods.variance_components(readings[rows.keep], names, who[rows.keep], when[rows.keep], batches)
    people, occasions = (pd.factorize(labels[rows.keep])[0] for labels in (who, when))
    for k, name in enumerate(names):
        own_batch = None if batches is None else pd.factorize(batches[:, k])[0]
        vials = readings[rows.keep, k]
        inputs.checklist.add(no_drift_between_occasions(name, vials, people, occasions, own_batch, CORRECTIONS))
        parts = {
            "between occasions": found.occasion[k, k],
            "within a batch": found.within[k],
            "between batches": found.batch[k],
        }
        figures = [f"{round(v, 12):.4g} {kind}" for kind, v in parts.items() if not np.isnan(v)]
        sheet.note(f"Variance of {name}: {', '.join(figures)}.")
    sheet.note(
        "Each matched set is taken to share a batch, so the batch variance is not corrected for."
        if columns
        else f"{sheet.name} has no batch column, so any batch effects count as error."
    )
    return Errors(terms, found.error, f"from {sheet.name}", np.diag(np.nan_to_num(found.batch)) if columns else None)


def combined(errors: Sequence[Errors], names: list[str]) -> dict[str, Floats | None]:
    """The error keywords of `MatchedSets`. Errors from different sources are independent."""
    prone = [term.name for part in errors for term in part.terms]
    for name in prone:
        if prone.count(name) > 1:
            raise InputError(f"the error of {name} is given twice")
        if name not in names:
            raise InputError(f"{name} cannot be corrected: the error must be in one numeric covariate")
    size = len(names)
    covariance, batch, uncertainty = np.zeros((size, size)), np.zeros((size, size)), None
    for part in errors:
        columns = [names.index(term.name) for term in part.terms]
        covariance[np.ix_(columns, columns)] = part.error.covariance
        if part.error.uncertainty.any():
            uncertainty = part.error.among(columns, size).uncertainty + (0 if uncertainty is None else uncertainty)
        if part.batch is not None:
            batch[np.ix_(columns, columns)] = part.batch
    return {
        "error_covariance": covariance,
        "error_uncertainty": uncertainty,
        "batch_covariance": batch if batch.any() else None,
    }


def check_room(data: MatchedSets) -> None:
    """The error is part of what varies within sets, so it cannot be more than all of that."""
    residuals = data.x - (np.add.reduceat(data.x, data.starts[:-1]) / data.sizes[:, None]).repeat(data.sizes, axis=0)
    observed, error = residuals.T @ residuals / (len(data.x) - data.sets), data.error_covariance
    sd = np.sqrt(observed.diagonal())
    if not sd.min() > 0 or np.linalg.eigvalsh(observed / np.outer(sd, sd))[0] < 1e-10:
        return  # The fit names the constant or collinear covariate.
    too_large = error.diagonal() >= observed.diagonal()
    if too_large.any():
        j = int(too_large.argmax())
        raise FitError(
            f"the error variance of {data.names[j]}, {error[j, j]:.4g}, is above its observed variance within sets, "
            f"{observed[j, j]:.4g}. Check its units, and that it is a variance and not an SD",
            "error_too_large",
        )
    if np.linalg.eigvalsh((observed - error) / np.outer(sd, sd))[0] <= 0:
        prone = " or ".join(name for name, variance in zip(data.names, error.diagonal(), strict=True) if variance)
        raise FitError(
            f"the error variance of {prone} is above the observed variance that is left within sets, given the "
            "other covariates. Check the variances, and whether the errors are correlated",
            "error_too_large",
        )

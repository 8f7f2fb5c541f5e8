"""Reading the coefficients of scikit-learn's linear models. The library is not imported."""

from typing import Any

import numpy as np

from .tidy import Tidy, class_names, refusal


def read(model: Any) -> list[Tidy] | None:
    """A model's coefficients, and then its intercept if it has fitted one. None for what is not scikit-learn's."""
    kinds = class_names(model, "sklearn")
    if not kinds:
        return None
    is_linear = class_names(model, "sklearn.linear_model") or class_names(model, "sklearn.svm")
    if not (is_linear and hasattr(model, "coef_")):
        inner = "model[-1]" if "Pipeline" in kinds else "model.best_estimator_" if "BaseSearchCV" in kinds else None
        line = f"return {inner}, if its coefficients are on the scale of the truth"
        other = (
            'return a fitted linear model or {"target": estimate}; a score can have it as Estimates([], details=model)'
        )
        raise refusal(f"a {type(model).__name__} without linear coefficients", line if inner else other)
    coefficients, intercepts = np.asarray(model.coef_, dtype=float), np.ravel(model.intercept_)
    features = getattr(model, "feature_names_in_", None)
    if coefficients.ndim == 1 or len(coefficients) == 1:
        names = None if features is None else list(map(str, features))
        parts = [Tidy(names, {"estimate": coefficients.ravel()}, {}), Tidy(["intercept"], {"estimate": intercepts}, {})]
    else:
        if "BaseSVC" in kinds:
            raise refusal("a support vector machine for each pair of classes", 'return {"b": model.coef_}')
        equations = getattr(model, "classes_", range(len(coefficients)))
        names = None if features is None else [f"{own}:{feature}" for own in equations for feature in features]
        parts = [
            Tidy(names, {"estimate": coefficients if names is None else coefficients.ravel()}, {}),
            Tidy([f"{own}:intercept" for own in equations], {"estimate": intercepts}, {}),
        ]
    parts = parts if getattr(model, "fit_intercept", True) else parts[:1]
    return [part.with_convergence(_has_converged(model)) for part in parts]


def _has_converged(model: Any) -> bool:
    """scikit-learn has no flag, but says how many of its allowed iterations it used."""
    used, allowed = getattr(model, "n_iter_", None), getattr(model, "max_iter", None)
    if used is None or allowed is None or allowed < 0 or getattr(model, "tol", None) is None:
        return True
    return bool(np.max(used) < allowed)

"""The example of Morris, White and Crowther (2019): three models for a hazard ratio."""

import numpy as np
from scipy.optimize import brentq


def trial(rng, gamma=1.0, n=300, theta=-0.5):
    """Weibull survival times with shape `gamma`, censored at 5."""
    treated = rng.random(n) < 0.5
    time = (rng.exponential(size=n) / (0.1 * np.exp(theta * treated))) ** (1 / gamma)
    return {"time": np.minimum(time, 5), "died": time < 5, "treated": treated}, {"theta": theta}


def exponential(data):
    deaths, years = (np.bincount(data["treated"], data[column]) for column in ("died", "time"))
    rates = deaths / years
    return {"theta": (np.log(rates[1] / rates[0]), np.sqrt(sum(1 / deaths)))}


def weibull(data):
    """Each arm's scale has a closed form, which leaves one equation for the shape."""
    log_time, deaths = np.log(data["time"]), np.bincount(data["treated"], data["died"])

    def moments(shape):
        total, first, second = (np.bincount(data["treated"], data["time"] ** shape * log_time**k) for k in range(3))
        return total, first / total, second / total - (first / total) ** 2

    def score(shape):
        return deaths.sum() / shape + log_time @ data["died"] - deaths @ moments(shape)[1]

    shape = brentq(score, 0.05, 20, xtol=1e-8)
    total, mean, variance = moments(shape)
    rates, information = deaths / total, deaths.sum() / shape**2 + deaths @ variance
    se = np.sqrt(sum(1 / deaths) + (mean[1] - mean[0]) ** 2 / information)
    return {"theta": (np.log(rates[1] / rates[0]), se)}


def cox(data):
    """The partial likelihood of one binary covariate, with no tied deaths."""
    last_first = np.argsort(-data["time"])
    treated, died = data["treated"][last_first], data["died"][last_first]
    treated_at_risk, controls_at_risk = treated.cumsum()[died], (~treated).cumsum()[died]

    def chance(theta):
        """At each death, the chance that it is a treated person's."""
        return treated_at_risk / (treated_at_risk + controls_at_risk * np.exp(-theta))

    theta = brentq(lambda theta: treated[died].sum() - chance(theta).sum(), -10, 10, xtol=1e-10)
    return {"theta": (theta, (chance(theta) @ (1 - chance(theta))) ** -0.5)}

"""Showing a figure with the decimals asked for, or with no more than its Monte Carlo SE supports."""

import math


def shown(value: float, mcse: float, decimals: int | None = None, beside: bool = True) -> str:
    """``value (mcse)``, or the value alone. An SE that the decimals would round to 0 keeps its first digit."""
    if decimals is None or not math.isfinite(value):
        both = with_mcse(value, mcse)
        return both if beside else both.partition(" ")[0]
    if not (beside and math.isfinite(mcse)):
        return _fixed(value, decimals)
    error = f"{mcse:.1g}" if 0 < mcse <= 0.5 * 10**-decimals else _fixed(mcse, decimals)
    return f"{_fixed(value, decimals)} ({error})"


def shown_mcse(mcse: float) -> str:
    return f"{mcse:.2g}"


def with_mcse(value: float, mcse: float) -> str:
    """``value (mcse)``. The SE keeps one digit, or two when it starts with 1 or 2; no value gives a blank."""
    if math.isnan(value):
        return ""
    if not (math.isfinite(value) and math.isfinite(mcse)):
        return f"{value:.4g}"
    if mcse <= 1e-12 * abs(value):
        return f"{value:.6g} (0)"
    leading, exponent = f"{mcse:.1e}".split("e")
    decimals = -int(exponent)
    if float(leading) < 3:
        decimals += 1
    magnitude = math.floor(math.log10(max(abs(value), mcse)))
    if -5 <= magnitude < 7:
        return f"{_fixed(value, decimals)} ({_fixed(mcse, decimals)})"
    unit, decimals = 10.0**magnitude, decimals + magnitude
    return f"{_fixed(value / unit, decimals)}e{magnitude} ({_fixed(mcse / unit, decimals)}e{magnitude})"


def _fixed(number: float, decimals: int) -> str:
    if decimals >= 0:
        return f"{number:z.{decimals}f}"
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{round(number, decimals) + 0.0:.0f}"

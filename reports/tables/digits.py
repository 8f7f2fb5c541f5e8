"""Showing a figure with no more digits than its Monte Carlo SE supports."""

import math


def with_mcse(value: float, mcse: float) -> str:
    """``value (mcse)``. The SE keeps one digit, or two when it starts with 1 or 2; no value gives a blank."""
    if math.isnan(value):
        return ""
    if not (math.isfinite(value) and math.isfinite(mcse)):
        return f"{value:.4g}"
    if mcse <= 1e-12 * abs(value):
        return f"{value:.6g} (0)"
    leading, exponent = f"{mcse:.1e}".split("e")
    decimals = -int(exponent) + (float(leading) < 3)
    magnitude = math.floor(math.log10(max(abs(value), mcse)))
    if -5 <= magnitude < 7:
        return f"{_fixed(value, decimals)} ({_fixed(mcse, decimals)})"
    unit, decimals = 10.0**magnitude, decimals + magnitude
    return f"{_fixed(value / unit, decimals)}e{magnitude} ({_fixed(mcse / unit, decimals)}e{magnitude})"


def _fixed(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}"

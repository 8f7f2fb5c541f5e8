import numpy as np
import pytest

from simstudy.data.assay import Assay
from simstudy.scenarios.assay import serial_dilution


@pytest.fixture
def draw():
    """draw(seed, **params) gives a serial dilution's data."""
    return lambda seed=1, **params: serial_dilution(np.random.default_rng(seed), **params)[0]


@pytest.fixture
def reading():
    """reading(data, values, names) gives the same standards with other readings."""
    return lambda data, values, names=None: Assay.from_rows(data.concentration, data.response, values, names)

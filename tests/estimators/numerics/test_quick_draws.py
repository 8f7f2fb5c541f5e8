import numpy as np
import pytest

from simstudy.estimators.numerics.quick_draws import TAIL, normals_and_chi_squares


def from_numpy(rng, shape, df):
    return rng.standard_normal(shape), rng.chisquare(df, (shape[0], len(df)))


@pytest.mark.parametrize("df", [[498.0, 2.01, 3.0, 1e6], [5.0, 2.0], [1.0], [0.0001]])
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937])
def test_the_draws_are_numpys_and_the_generator_goes_on_as_numpy_would(bits, df):
    ours, theirs = np.random.Generator(bits(7)), np.random.Generator(bits(7))
    for rng in (ours, theirs):
        rng.integers(10, dtype=np.uint32)  # This leaves half of a 64-bit draw waiting in the generator.
    normals, chi_squares = normals_and_chi_squares(ours, (50_000, 2, 3), np.array(df))
    expected_normals, expected_chi_squares = from_numpy(theirs, (50_000, 2, 3), df)
    assert min((normals > TAIL).sum(), (normals < -TAIL).sum()) > 10
    np.testing.assert_allclose(normals, expected_normals, rtol=1e-12)
    np.testing.assert_allclose(chi_squares, expected_chi_squares, rtol=1e-10)
    np.testing.assert_array_equal(*(rng.integers(2**32, size=5, dtype=np.uint32) for rng in (ours, theirs)))

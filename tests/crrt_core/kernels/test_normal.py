import numpy as np
import pytest
from numpy.random import PCG64, SFC64, Generator

from crrt_core.kernels.normal import draw_normal


@pytest.mark.parametrize("source", [SFC64, PCG64])
@pytest.mark.parametrize(("count", "n"), [(0, 3), (1, 1), (7, 13), (200, 10_000)])
def test_the_numbers_are_numpys_and_the_generator_goes_on_from_them(source, count, n):
    """The largest case reaches the tail about 500 times."""
    ours, theirs = Generator(source(n)), Generator(source(n))
    mean, deviation = np.linspace(-1, 2, n), np.linspace(0.5, 3, n)
    for rng in (ours, theirs):
        rng.integers(10, dtype=np.uint32)  # which leaves half a word for later
    expected = theirs.normal(mean, deviation, (count, n))
    np.testing.assert_allclose(draw_normal(mean, deviation, count, ours), expected, atol=1e-12)
    assert ours.bytes(20) == theirs.bytes(20)


def test_moments_may_be_whole_numbers_and_read_only():
    copies = draw_normal(np.broadcast_to(5, 4), np.array(0), 2, Generator(SFC64(0)))
    assert copies.tolist() == [[5.0] * 4] * 2

import numpy as np
import pytest

from predint_lib.storage import codec


@pytest.mark.parametrize(
    ("values", "is_narrowed"),
    [
        ([0, -1, 127], True),
        ([128, -32768], True),
        ([2**24, 40_000], True),
        ([2**24 + 1], False),
        ([2**63 - 1, -(2**63)], False),
        ([1.0, -0.0], True),
        ([19_000.0, np.nan, np.inf], True),
        ([0.1, 1.0], False),
        ([1e300, 1e-300], False),
    ],
)
def test_a_long_array_comes_back_to_the_bit_however_it_is_stored(values, is_narrowed):
    array = np.tile(values, (600, 1)).T
    back = codec.decode(content := codec.encode(array))
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert back.flags.writeable and (len(content) < array.nbytes) == is_narrowed

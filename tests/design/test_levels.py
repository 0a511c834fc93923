import numpy as np
import pytest

from predint_lib.design.levels import Labels, first_rows


@pytest.mark.parametrize("rows", [0, 7, 499, 500, 5000])
@pytest.mark.parametrize(("low", "high"), [(0, 3), (0, 4000), (-5, 5), (0, 10**12)])
def test_first_rows_are_numpys_however_they_are_found(rows, low, high):
    codes = np.random.default_rng(rows).integers(low, high, rows)
    assert first_rows(codes).tolist() == np.unique(codes, return_index=True)[1].tolist()


def test_a_part_of_a_long_column_has_its_own_names_in_natural_order():
    labels = Labels.of(np.array([f"S{number % 900}" for number in range(3000, 0, -1)], object))
    assert labels[labels.codes % 2 == 0].present() == [f"S{number}" for number in range(0, 900, 2)]

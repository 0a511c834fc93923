import pytest

from predint_lib.validation.alarms import CELLS, measure_alarms


@pytest.mark.slow
@pytest.mark.parametrize("design", ["groups of 50", "nested"])
def test_the_checks_are_quiet_on_sound_histories_and_find_a_step(design):
    index = next(at for at, cell in enumerate(CELLS) if cell.design == design and cell.clusters == 20)
    alarms = measure_alarms(index, 400)
    assert alarms.false_alarms["time"] <= 0.02
    assert alarms.false_alarms["time and question"] <= 0.03
    assert alarms.power["step of 2, any shape"] > 0.6

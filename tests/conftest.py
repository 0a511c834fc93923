import pytest

from tests.lab import Lab


@pytest.fixture
def lab(tmp_path):
    folder = tmp_path / "my läb"
    folder.mkdir()
    return Lab(folder)

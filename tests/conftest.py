import pytest

from tests.in_process import QuickLab
from tests.lab import Lab


@pytest.fixture
def lab(tmp_path):
    folder = tmp_path / "my läb"
    folder.mkdir()
    return Lab(folder)


@pytest.fixture
def quick(lab):
    """The same folder and config as `lab`, with the commands run in this process."""
    twin = QuickLab(lab.folder)
    twin.config = lab.config
    return twin

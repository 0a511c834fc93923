import pytest

from tests.app.cases import BY_HAND, CONFIG, Visitor
from tests.lab import weights


@pytest.fixture
def visitor(lab, monkeypatch):
    """In an empty project."""
    monkeypatch.chdir(lab.folder)
    return Visitor()


@pytest.fixture
def by_hand(lab, visitor):
    """In a project whose hand-written config pools the sexes, and so has a warning with a fix."""
    lab.write("data/weights.csv", weights())
    lab.write(CONFIG, BY_HAND)
    return visitor

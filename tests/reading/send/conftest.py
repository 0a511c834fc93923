import pytest

from tests.reading.send.studies import Database


@pytest.fixture
def db(tmp_path):
    return Database(tmp_path / "send")

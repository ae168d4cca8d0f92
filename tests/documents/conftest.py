import pytest

from documents.stored import publish, river_rows


@pytest.fixture
def river(tmp_path):
    return publish(tmp_path / "store", river_rows())

import pytest

from tests.helpers import small_event


@pytest.fixture
def series():
    return small_event()

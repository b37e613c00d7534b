import pytest

from benchmarks.chaos.history import History, Recording, Takeover
from tests.chaos.histories import fly


@pytest.fixture
def history():
    history = History("nodes", takeovers=[Takeover("b", 0, 6, 50)], recordings=[Recording("one.wav", True, False)])
    fly(history, "Red Lake", "Falcon 1", 100)
    return history

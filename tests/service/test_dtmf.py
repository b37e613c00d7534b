import pytest

from gateway.telephony.dtmf import DtmfFilter


def counted(*reports):
    """Each report is a key, when it is read, and for an event when Asterisk saw it."""
    dtmf = DtmfFilter()
    return "".join(key for key, now, *seen in reports if (dtmf.event(key, *seen, now) if seen else dtmf.tone(key, now)))


@pytest.mark.parametrize(
    ("reports", "keys"),
    [
        pytest.param([("1", 5, 90), ("1", 5.04, 90.04)], "1", id="a bounce"),
        pytest.param([("1", 5, 90), ("1", 6, 90.04)], "1", id="a bounce read late"),
        pytest.param([("1", 5, 90), ("2", 5.04, 90.04)], "12", id="another key is no bounce"),
        pytest.param([("1", 5, 90), ("1", 5, 90.27)], "11", id="two events read together"),
        pytest.param([("1", 5), ("1", 5)], "11", id="two tones read together"),
        pytest.param([("1", 5, 90), ("1", 5.3, 30)], "11", id="Asterisk's clock is set back"),
        pytest.param([("1", 5), ("1", 5.1, 90)], "1", id="a tone and its event"),
        pytest.param([("1", 5, 90), ("1", 5.1)], "1", id="an event and its tone"),
        pytest.param([("1", 5), ("1", 5.1, 90), ("1", 5.4, 90.3)], "11", id="only the first tone leaks"),
        pytest.param([("1", 5, 90), ("1", 5.3), ("1", 5.4, 90.4)], "11", id="only the second tone leaks"),
        pytest.param([("1", 5), ("1", 5.1, 90), ("1", 5.3), ("1", 5.4, 90.3)], "11", id="both tones leak"),
        pytest.param([("1", 5, 90), ("8", 5, 90.3), ("1", 5), ("8", 5)], "18", id="events overtake their tones"),
        pytest.param([("1", 5), ("1", 7.1, 90)], "11", id="a tone and a much later event"),
    ],
)
def test_each_press_counts_once(reports, keys):
    assert counted(*reports) == keys

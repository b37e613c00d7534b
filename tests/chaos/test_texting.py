"""What a desk takes from a text."""

import pytest

from benchmarks.chaos.county import FLEET, INCIDENTS
from benchmarks.chaos.history import History
from benchmarks.chaos.texting import Texting


@pytest.mark.parametrize(
    ("line", "read"),
    [
        ("TURNED DOWN: {} just now, weather en route", True),
        ("TURNED DOWN 2 times: {} 3 min ago, weather en route", True),
        ("TURNED DOWN 2 times: {} just now", False),
        ("TURNED DOWN nearby: {} just now, weather en route", False),
    ],
)
def test_a_turndown_is_read_only_with_its_provider_and_reason(line, read):
    reader, other = next(each for each in FLEET if each.sms), FLEET[-1]
    history = History("sqlite")
    Texting(1, history, None, None).read(reader.sms, f"{INCIDENTS[0]}\n{line.format(other.provider)}", False)
    assert [(each.other, each.value) for each in history.words] == [(other.name, "weather en route")] * read


def test_a_weather_turndown_with_no_place_is_read_as_such():
    reader, other = next(each for each in FLEET if each.sms), FLEET[-1]
    history = History("sqlite")
    text = f"{INCIDENTS[0]}\nTURNED DOWN: {other.provider} just now, weather"
    Texting(1, history, None, None).read(reader.sms, text, False)
    assert [(each.other, each.value) for each in history.words] == [(other.name, "weather")]

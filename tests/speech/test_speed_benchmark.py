"""The speed benchmark must be able to fail."""

import asyncio

import numpy as np
import pytest

from benchmarks.speed import report, rtp
from benchmarks.speed.figures import percentile_95
from gateway.speech.audio import silence, tone, ulaw_encode


def test_the_percentile_is_a_value_that_was_seen():
    assert percentile_95(range(1, 41)) == 38
    assert percentile_95([3, 1, 2]) == 3


@pytest.mark.parametrize(
    ("results", "missed"),
    [
        ({"brief_s": 25, "brief": {"faults": []}}, []),
        ({"brief_s": 25.1, "brief": {"faults": []}}, ["brief_s"]),
        ({"brief_s": 20, "brief": {"faults": ["a digit was lost"]}}, ["brief_s"]),
        ({"brief_s": None}, ["brief_s"]),
    ],
)
def test_a_figure_that_is_over_spoiled_or_absent_is_missed(results, missed):
    assert report.missed(results | {"part_seconds": {"brief": 1}}) == missed


def test_the_far_end_finds_a_gap_within_talk_and_none_after_it(monkeypatch):
    sound, quiet = (bytes(12) + ulaw_encode(pcm) for pcm in (tone(440, 0.02), silence(0.02)))
    packets = [(quiet, 1.0), (sound, 2.0), (quiet, 2.02), (quiet, 2.34), (sound, 2.36), (quiet, 9.0)]
    monkeypatch.setattr(rtp, "arrivals", lambda udp: packets)
    far = rtp.RtpStream(0, 101)
    far.receive()
    far.close()
    assert (far.talk.began_at, far.talk.ended_at) == (2.0, 2.36)
    assert far.talk.longest_gap_s == pytest.approx(0.3)


async def test_an_answer_ends_with_its_weak_last_sound_and_not_with_the_silence_after_it():
    word = tone(440, 0.2)
    far = rtp.RtpStream(0, 101)
    far._send = lambda *packet: None
    saying = asyncio.create_task(far.say(np.concatenate((word, word // 50, silence(0.2)))))
    await asyncio.sleep(0)
    packets = 0
    while not saying.done():
        far.transmit()
        packets += 1
        await asyncio.sleep(0)
    far.close()
    assert packets == 20

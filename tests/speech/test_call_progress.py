import numpy as np
import pytest

from gateway.speech.audio import FRAME, read_wav, silence, tone
from gateway.speech.call_progress import InformationTones, Ringback


def frames(pcm):
    return np.split(pcm, range(FRAME, len(pcm), FRAME))


def announced(pcm, lost_every=0):
    tones = InformationTones()
    arrived = [each for n, each in enumerate(frames(pcm), 1) if not lost_every or n % lost_every]
    return [found for each in arrived if (found := tones.hear(each))]


def rings(pcm):
    ringback = Ringback()
    return any(ringback.hear(each) for each in frames(pcm))


def notes(*pairs):
    return np.concatenate([silence(0.2), *(tone(hz, seconds) // 4 for hz, seconds in pairs), silence(0.2)])


@pytest.mark.parametrize("lost_every", [0, 20])
@pytest.mark.parametrize(
    ("first", "second", "meaning"),
    [
        ((913.8, 0.274), (1370.6, 0.274), "bad_number"),  # intercept
        ((985.2, 0.380), (1370.6, 0.274), "bad_number"),  # vacant code
        ((913.8, 0.274), (1428.5, 0.380), "congestion"),  # reorder
        ((985.2, 0.380), (1428.5, 0.380), "congestion"),  # no circuit
    ],
)
def test_the_three_tones_tell_a_bad_number_from_congestion(first, second, meaning, lost_every):
    assert announced(notes(first, second, (1776.7, 0.380)), lost_every) == [meaning]


def test_other_tones_are_neither_ringing_nor_the_three():
    def pair(low, high):
        return tone(low, 2) // 4 + tone(high, 2) // 4

    dial, busy, falling = pair(350, 440), pair(480, 620), notes((1777, 0.3), (1371, 0.3), (914, 0.3))
    assert [(rings(each), announced(each)) for each in (dial, busy, falling, tone(440, 2))] == [(False, [])] * 4
    assert (rings(pair(440, 480)), announced(pair(440, 480))) == (True, [])


def test_real_music_and_speech_are_neither(public_data):
    paths = [
        *(public_data / "hold-music").glob("*.wav"),
        *sorted((public_data / "harper-valley").glob("**/*.wav"))[::8],
    ]
    clips = {each.name: read_wav(each) for each in paths}
    assert len(clips) > 10
    assert [name for name, pcm in clips.items() if Ringback().hear(pcm) or InformationTones().hear(pcm)] == []

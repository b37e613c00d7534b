"""The sound of one radio transmission, fitted to the channel's time limit."""

from collections.abc import Sequence

import numpy as np

from gateway.config.channels import RadioChannel
from gateway.speech.audio import RATE, Pcm, silence, tone
from gateway.telephony.interface import Transmitter

_PAUSE_SECONDS = 0.3
# Between the planned end of the audio and the limit at which Asterisk cuts the transmission.
_MARGIN_SECONDS = 1.5
# Silence would not key a voice-operated transmitter.
_VOX_HZ = 1000


def programme(channel: RadioChannel, words: Sequence[Pcm], sign_off: Pcm) -> tuple[list[Pcm], int]:
    """The opening, the sentences that fit the time limit, and the sign-off; and how many sentences those are."""
    lead_in = channel.lead_in_seconds
    opening = [tone(_VOX_HZ, lead_in) // 2 if channel.keying == "voice" else silence(lead_in)]
    if channel.tones_hz:
        opening += [tone(hz, seconds) for hz, seconds in zip(channel.tones_hz, channel.tones_seconds, strict=True)]
    parts = [np.concatenate(opening), *(np.concatenate((silence(_PAUSE_SECONDS), each)) for each in (*words, sign_off))]
    room = (channel.max_transmit_seconds - _MARGIN_SECONDS - Transmitter.keying_seconds(channel)) * RATE
    while len(parts) > 2 and sum(map(len, parts)) > room:
        del parts[-2]
    return parts, len(parts) - 2

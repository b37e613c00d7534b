"""The sound of one radio transmission, fitted to the channel's time limit."""

from collections.abc import Sequence

import numpy as np

from gateway.config.channels import PAUSE_SECONDS, RadioChannel, Tones
from gateway.speech.audio import RATE, Pcm, silence, tone
from gateway.telephony.interface import Transmitter

# Between the planned end of the audio and the limit at which Asterisk cuts the transmission.
_MARGIN_SECONDS = 1.5
# Silence would not key a voice-operated transmitter.
_VOX_HZ = 1000
# Below every paging tone, so that it makes no pair with the tone before or after it.
_HOLDING_HZ = 200


def programme(
    channel: RadioChannel, words: Sequence[Pcm], sign_off: Pcm, pairs: Sequence[Tones]
) -> tuple[list[Pcm], int]:
    """The opening, the sentences that fit the time limit, and the sign-off; and how many sentences those are."""
    lead_in = channel.lead_in_seconds
    opening = [tone(_VOX_HZ, lead_in) // 2 if channel.keying == "voice" else silence(lead_in)]
    for count, pair in enumerate(pairs, 1):
        opening += map(tone, pair.hz, pair.seconds)
        last = count == len(pairs)
        pause = channel.after_tones_seconds - PAUSE_SECONDS if last else channel.between_pages_seconds
        opening.append(tone(_HOLDING_HZ, pause) // 2 if channel.keying == "voice" else silence(pause))
    parts = [np.concatenate(opening), *(np.concatenate((silence(PAUSE_SECONDS), each)) for each in (*words, sign_off))]
    room = (channel.max_transmit_seconds - _MARGIN_SECONDS - Transmitter.keying_seconds(channel)) * RATE
    while len(parts) > 2 and sum(map(len, parts)) > room:
        del parts[-2]
    return parts, len(parts) - 2

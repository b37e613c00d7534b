"""Measuring a call's media: its codec, how keys arrive, the far end's level, and loss in each direction."""

import asyncio
import contextlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gateway.speech.audio import RATE, Pcm
from gateway.telephony.ari import AriError
from gateway.telephony.leg import Leg

KeyPath = Literal["rfc4733", "info_or_inband", "inband"]
Statistics = Mapping[str, float]
"""Asterisk's counts for one RTP stream."""

_SETTLE_SECONDS = 1
# Asterisk counts loss when it sends an RTCP report, every 5 s, so the counts are read just after one.
_REPORT_SECONDS, _AFTER_REPORT_SECONDS = 5, 0.3
_FAINTEST_DBOV = -60
_LEAST_SPEECH_SECONDS = 0.2
_SPEECH_RANGE_DB = 16  # as in ITU-T P.56
_EVENT_OCTETS = 4
_G711_OCTETS = (160, 80, 240, 320)


@dataclass(frozen=True)
class MediaQuality:
    """How one answered call's line behaved. None is what could not be measured."""

    seconds_to_ring: float | None
    """From dialing until the far end reported ringing. None for a call that came in."""
    seconds_to_answer: float | None
    """From dialing until the answer. None for a call that came in."""
    codec: str | None
    """As Asterisk names it, such as `ulaw`."""
    keys: KeyPath | None
    """How the first key came: as RTP events; by SIP INFO or as tones that Asterisk took; or as tones that we heard."""
    level_dbov: int | None
    """Of the far end's speech. About -26 is usual."""
    packets_in: int | None
    """How many RTP packets had come by the last count. With 0, the far end sent no sound at all."""
    loss_in_percent: float | None
    """Of the packets from the far end."""
    loss_out_percent: float | None
    """Of our packets, as the far end reports. None if it sends no RTCP reports."""
    round_trip_ms: int | None
    """To whatever sends those reports, which may be the carrier and not the phone."""


class QualityMeter:
    """One call's measurements. They are read as it goes, since Asterisk forgets them when the far end hangs up."""

    def __init__(self) -> None:
        self._leg: Leg | None = None
        self._codec: str | None = None
        self._keys: KeyPath | None = None
        self._statistics: Statistics = {}
        self._samples_at: Counter[int] = Counter()
        """How many samples came at each level."""
        self._signalled = asyncio.Event()

    def heard(self, pcm: Pcm) -> None:
        floats = pcm.astype(np.float32)
        if power := float(floats @ floats):
            self._samples_at[round(10 * math.log10(power / len(pcm) / 32768**2))] += len(pcm)

    def key_signalled(self) -> None:
        """Asterisk has reported a key."""
        self._signalled.set()

    def key_heard(self) -> None:
        """A key's tones were in the sound."""
        self._keys = self._keys or "inband"

    async def follow(self, leg: Leg) -> None:
        """Read Asterisk's counts until cancelled."""
        self._leg = leg
        await asyncio.gather(self._follow_loss(leg), self._find_key_path(leg))

    def result(self) -> MediaQuality | None:
        """None if the call was never answered."""
        if not (leg := self._leg):
            return None
        counts = self._statistics
        received, lost = counts.get("rxcount", 0), counts.get("rxploss", 0)
        reported = counts.get("rtt") or counts.get("txploss")
        return MediaQuality(
            seconds_to_ring=_between(leg.dialed_at, leg.rang_at),
            seconds_to_answer=_between(leg.dialed_at, leg.answered_at),
            codec=self._codec,
            keys=self._keys,
            level_dbov=speech_level(self._samples_at),
            packets_in=int(received) if counts else None,
            loss_in_percent=_percent(lost, received + lost) if received else None,
            loss_out_percent=_percent(counts.get("txploss", 0), counts.get("txcount", 0)) if reported else None,
            round_trip_ms=round(counts["rtt"] * 1000) if counts.get("rtt") else None,
        )

    async def _follow_loss(self, leg: Leg) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time() + _AFTER_REPORT_SECONDS
        await asyncio.sleep(_SETTLE_SECONDS)
        with contextlib.suppress(AriError):
            self._codec = (await leg.ari.variable(leg.channel_id, "CHANNEL(audionativeformat)")).strip("()") or None
        while not leg.ended.is_set():
            await asyncio.sleep(_REPORT_SECONDS - (loop.time() - began) % _REPORT_SECONDS)
            with contextlib.suppress(AriError):
                self._statistics = await leg.ari.rtp_statistics(leg.channel_id)

    async def _find_key_path(self, leg: Leg) -> None:
        await self._signalled.wait()
        with contextlib.suppress(AriError):
            counts = await leg.ari.rtp_statistics(leg.channel_id)
            self._keys = "rfc4733" if has_key_events(counts) else self._keys or "info_or_inband"


def has_key_events(counts: Statistics) -> bool:
    """Asterisk reports every key alike. But an RFC 4733 packet holds 4 octets, and one of G.711 a multiple of 80."""
    packets, octets = counts.get("rxcount", 0), counts.get("rxoctetcount", 0)
    if any(octets == packets * size for size in _G711_OCTETS):
        return False
    missing = {size: packets * size - octets for size in _G711_OCTETS}
    return any(short > 0 and short % (size - _EVENT_OCTETS) == 0 for size, short in missing.items())


def speech_level(samples_at: Mapping[int, int]) -> int | None:
    """The mean power of what is within 16 dB of the loudest fifth of a second. Pauses do not count."""
    levels, seconds = sorted((each for each in samples_at if each > _FAINTEST_DBOV), reverse=True), 0.0
    for peak in levels:
        if (seconds := seconds + samples_at[peak] / RATE) >= _LEAST_SPEECH_SECONDS:
            active = [each for each in levels if each > peak - _SPEECH_RANGE_DB]
            energy = sum(10 ** (each / 10) * samples_at[each] for each in active)
            return round(10 * math.log10(energy / sum(samples_at[each] for each in active)))
    return None


def _between(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else round(end - start, 2)


def _percent(part: float, whole: float) -> float | None:
    """RFC 3550 lets duplicates make the count of lost packets negative, which Asterisk gives as a huge number."""
    if not whole:
        return None
    return round(100 * part / whole, 1) if 0 <= part <= whole else 0.0

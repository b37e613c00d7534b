"""The measures of a line, against a SIP far end whose delays, level and losses are known."""

import asyncio
import contextlib
import itertools
import struct

import numpy as np

from benchmarks.speed.phone import ENDPOINT, Phone, _header
from gateway.drill.asterisk import private_asterisk
from gateway.speech.audio import RATE, silence, ulaw_encode
from gateway.telephony.ari import Ari
from gateway.telephony.leg import Leg
from gateway.telephony.quality import QualityMeter
from tests.calls.lab import eventually, on_real_calls


def lose_every_tenth_packet(line):
    send, count = line._send, itertools.count(1)
    line._send = lambda *packet: send(*packet) if next(count) % 10 else next(line._sequence)


def report_lost(line, packets):
    """An RTCP receiver report, as RFC 3550 lays it out."""
    report = struct.pack("!BBHI", 0x81, 201, 7, line._source) + struct.pack("!6I", 0, packets, 0, 0, 0, 0)
    line._socket.sendto(report, ("127.0.0.1", line._peer[1] + 1))


def press_by_info(phone, call, key):
    send, body = phone._send, f"Signal={key}\r\nDuration=160\r\n"
    phone._send = lambda lines: send([*lines, "Content-Type: application/dtmf-relay"], body)
    phone.ask("INFO", "sip:127.0.0.1", call._to, _header(call._invite, "From"), call.id)
    phone._send = send


@contextlib.asynccontextmanager
async def measured_call(ari, phone, name):
    leg, meter = Leg(ari, name), QualityMeter()
    dialing = asyncio.create_task(leg.dial(f"PJSIP/{ENDPOINT}", "+15305550100", 120))
    far_end = await phone.ringing.get()
    await eventually(lambda: leg.rang_at)
    await asyncio.sleep(1)
    far_end.answer()
    await dialing
    leg.on_audio, leg.on_key = meter.heard, lambda *_: meter.key_signalled()
    following = asyncio.create_task(meter.follow(leg))
    try:
        yield leg, far_end, meter
    finally:
        following.cancel()
        await leg.close()


@on_real_calls
async def test_the_measures_are_those_of_the_line(lab):
    async with private_asterisk(lab.engines.asterisk) as asterisk, Phone(asterisk).registered() as phone:
        ari = Ari(asterisk.ari_url, "rotorcall", asterisk.ari_password, "measuring")
        async with contextlib.aclosing(ari):
            listening = asyncio.create_task(ari.listen(lambda event: None))
            await ari.connected.wait()
            async with measured_call(ari, phone, "lossy") as (leg, far_end, meter):
                # Full scale is 0 dBov, so this sine is at -30.
                sine = 32768 * 10 ** (-30 / 20) * 2**0.5 * np.sin(2 * np.pi * 400 * np.arange(RATE) / RATE)
                far_end.line.background = ulaw_encode(np.concatenate((sine.astype(np.int16), silence(1))))
                await far_end.line.press("5")
                await eventually(lambda: meter.result().keys)
                lose_every_tenth_packet(far_end.line)
                await leg.media.send(silence(2))
                await leg.media.mark((played := asyncio.Event()).set)
                await played.wait()
                report_lost(far_end.line, 20)
                await eventually(lambda: (meter.result().packets_in or 0) > 400 and meter.result().loss_out_percent)
                lossy = meter.result()
                sent = meter._statistics["txcount"]
            async with measured_call(ari, phone, "clean") as (leg, far_end, meter):
                await eventually(lambda: meter.result() and meter.result().packets_in)
                press_by_info(phone, far_end, "5")
                await eventually(lambda: meter.result().keys)
                clean = meter.result()
            listening.cancel()
    assert (lossy.codec, lossy.keys, clean.keys) == ("ulaw", "rfc4733", "info_or_inband")
    assert lossy.seconds_to_answer - lossy.seconds_to_ring >= 0.98
    assert -33 <= lossy.level_dbov <= -30
    assert 4 < lossy.loss_in_percent < 11
    assert (sent >= 100, lossy.loss_out_percent) == (True, round(100 * 20 / sent, 1))
    assert (clean.level_dbov, clean.loss_in_percent, clean.loss_out_percent) == (None, 0, None)

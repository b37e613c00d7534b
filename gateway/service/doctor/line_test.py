"""The line test: a call and a text to a provider, which say that they are a test. It can run beside `serve`."""

import asyncio
import contextlib
import os
import secrets
import time
from collections.abc import Sequence
from pathlib import Path

from gateway.config.line_tests import LineTestSettings
from gateway.config.settings import Secrets, Settings
from gateway.dialog import calls
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.roster import Aircraft, PhoneLine
from gateway.service.channels import load_wording
from gateway.service.doctor.finding import Finding
from gateway.service.doctor.line_quality import LineFinding, judge
from gateway.sms.twilio import ERRORS, NotSent, Twilio
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.telephony.interface import Entry, NoCallLog, Speaker, Telephony

_DELIVERY_POLLS = 20
_CONNECT_SECONDS = 10


class _KeyWatch(NoCallLog):
    """A call log that keeps nothing but whether a key was pressed."""

    pressed = False

    def write(self, entry: Entry) -> None:
        self.pressed |= entry.kind == "key"


class LineTest:
    """One test call. Nothing of its sound is kept, since the provider is not told of a recording."""

    def __init__(self, telephony: Telephony, call_config: CallConfig, line: PhoneLine, provider: str) -> None:
        call_id = f"test-{secrets.token_hex(8)}"
        dialog = calls.line_test(call_config, call_id, time.time(), line.extension)
        self.line = line
        self._check = f"{provider}, phone {line.number}"
        self._watch = _KeyWatch()
        self.call = telephony.call(call_id, dialog, self._watch, Path(os.devnull))

    @property
    def says_nothing_of_the_line(self) -> bool:
        """It was cut off on our side, or no call could have been placed to anyone."""
        failure = self.call.not_connected
        return self.call.lost or (failure is not None and failure.fault == "dead")

    async def run(self, limits: LineTestSettings) -> LineFinding:
        await self.call.dial(self.line.number)
        if failure := self.call.not_connected:
            return LineFinding(self._check, "failed", failure.detail)
        if self.call.lost or not (quality := self.call.quality.result()):
            return LineFinding(self._check, "failed", "the call was cut off on our side. Run `rotorcall doctor`.")
        return judge(self._check, quality, limits, pressed=self._watch.pressed)


async def try_phones(
    settings: Settings, keys: Secrets, call_config: CallConfig, fleet: Sequence[Aircraft]
) -> list[Finding]:
    """One call to each line, however many aircraft share it."""
    lines = {line: aircraft.provider for aircraft in fleet for line in aircraft.phones}
    if not lines:
        return []
    speaker = Speaker(Voice(settings.speech.voice, settings.speech.rate))
    with contextlib.closing(Hearing(settings.speech, call_config.phrases)) as hearing:
        telephony = Telephony(settings, keys, hearing, speaker, name=f"line-test-{secrets.token_hex(4)}")
        async with contextlib.aclosing(telephony), asyncio.TaskGroup() as group:
            helpers = [group.create_task(telephony.listen()), group.create_task(speaker.run())]
            await telephony.until_connected(_CONNECT_SECONDS)
            findings: list[Finding] = [
                await LineTest(telephony, call_config, line, name).run(settings.line_test)
                for line, name in lines.items()
            ]
            for helper in helpers:
                helper.cancel()
    return findings


async def try_texts(
    settings: Settings, keys: Secrets, call_config: CallConfig, fleet: Sequence[Aircraft]
) -> list[Finding]:
    numbers = {aircraft.sms: aircraft.provider for aircraft in fleet if aircraft.sms}
    if not numbers:
        return []
    if not settings.sms or not keys.twilio_auth_token:
        return [Finding("sms", "warning", "the roster has sms numbers, but [sms] is not configured")]
    body = load_wording(settings, call_config).text("test")
    with contextlib.closing(Twilio(settings.sms, keys.twilio_auth_token.get_secret_value())) as twilio:
        return [await _text(twilio, number, body, f"{name}, sms {number}") for number, name in numbers.items()]


async def _text(twilio: Twilio, number: str, body: str, check: str) -> Finding:
    try:
        receipt = await twilio.send(number, body, validity_seconds=120)
        for _ in range(_DELIVERY_POLLS):
            if receipt.status == "delivered":
                return Finding(check, "ok", "delivered")
            if receipt.status in ("undelivered", "failed"):
                return Finding(check, "failed", ERRORS.get(receipt.error_code or 0, f"error {receipt.error_code}"))
            await asyncio.sleep(1)
            receipt = await twilio.status(receipt.sid)
    except NotSent as error:
        return Finding(check, "failed", str(error))
    return Finding(check, "warning", f"still {receipt.status}, with no delivery report. Ask the provider.")

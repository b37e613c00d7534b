"""The line test: a call and a text to a provider, which say that they are a test. It can run beside `serve`."""

import asyncio
import contextlib
import secrets
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from gateway.config.settings import Secrets, Settings
from gateway.dialog import calls
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.roster import Aircraft, PhoneLine
from gateway.service.channels import load_wording
from gateway.service.doctor.finding import Finding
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
            findings = [await _ring(telephony, call_config, line, name) for line, name in lines.items()]
            for helper in helpers:
                helper.cancel()
    return findings


async def _ring(telephony: Telephony, call_config: CallConfig, line: PhoneLine, provider: str) -> Finding:
    call_id, watch, check = f"test-{secrets.token_hex(8)}", _KeyWatch(), f"{provider}, phone {line.number}"
    with tempfile.TemporaryDirectory() as scratch:
        dialog = calls.line_test(call_config, call_id, time.time(), line.extension)
        call = telephony.call(call_id, dialog, watch, Path(scratch) / "test.wav")
        await call.dial(line.number)
    if call.not_connected:
        return Finding(check, "failed", call.not_connected.detail)
    if watch.pressed:
        return Finding(check, "ok", "a person answered, and keys work")
    return Finding(
        check, "failed", "it was answered, but no key was pressed. Check the extension, and ask the provider."
    )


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

"""The check that providers' texts can reach the gateway. It reads Twilio's settings, and changes none."""

import contextlib
from urllib.parse import parse_qs, urldefrag

from gateway.config.channels import SmsSettings
from gateway.service.doctor.finding import Finding
from gateway.sms.callbacks import INBOUND_PATH
from gateway.sms.twilio import RETRIES, NotSent, Twilio, Webhook


async def check_texts(settings: SmsSettings, auth_token: str, public_url: str) -> list[Finding]:
    ours = public_url + INBOUND_PATH
    hint = f"the Twilio number must post incoming messages to {ours}{RETRIES}"
    first = Finding("sms", "ok", hint)
    if not public_url.startswith("https://"):
        first = Finding("sms", "warning", f"http.public_url is not HTTPS, so links would travel in the clear; {hint}")
    with contextlib.closing(Twilio(settings, auth_token)) as twilio:
        try:
            webhook = await twilio.webhook()
        except NotSent as error:
            return [first, Finding("sms replies", "warning" if error.retry else "failed", f"not checked: {error}")]
    if not webhook:
        return [first, Finding("sms replies", "failed", f"the account has no number {settings.number}. Check [sms].")]
    return [first, _judge(webhook, ours)]


def _judge(webhook: Webhook, ours: str) -> Finding:
    address, overrides = urldefrag(webhook.url or "")
    address = address.partition("?")[0]
    mend = f"Set it to POST to {ours}{RETRIES}"
    if address != ours:
        # Another system's address may hold its password.
        where = f"to {address.rpartition('@')[2]}" if address else "nowhere"
        return Finding("sms replies", "failed", f"{webhook.set_by} sends providers' texts {where}. {mend}")
    if (webhook.method or "").upper() != "POST":
        return Finding("sms replies", "failed", f"{webhook.set_by} uses {webhook.method}. {mend}")
    given = {name: values[-1] for name, values in parse_qs(overrides).items()}
    if given.get("rc") == "0" or not {"5xx", "all"} & set(given.get("rp", "").split(",")):
        late = "Twilio will not retry a text that finds the gateway busy or restarting, so it would come late."
        return Finding("sms replies", "warning", f"{webhook.set_by} has no retry overrides. {late} {mend}")
    return Finding("sms replies", "ok", f"{webhook.set_by} posts providers' texts to the gateway, with retries")

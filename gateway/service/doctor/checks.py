"""The checks of a center's installation. They place no call and send CAD nothing."""

import asyncio
import contextlib
import os
import re
import shlex
import ssl
from collections.abc import Mapping
from pathlib import Path

import httpx

from gateway.cad import outcomes
from gateway.config.feeds import Feed, Outcome
from gateway.config.reports import MonthlyReport
from gateway.config.settings import Secrets, Settings, load_secrets, load_settings
from gateway.dialog.conversation import CallConfig
from gateway.errors import InputError, SetupError
from gateway.intake import mailbox
from gateway.mail_login import MailLogin
from gateway.service.doctor.finding import Finding
from gateway.service.doctor.sign_on import check_sign_on
from gateway.service.doctor.storage import check_storage
from gateway.service.doctor.texts import check_texts
from gateway.service.loading import load_call_config
from gateway.speech import models
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice
from gateway.telephony.interface import check_installation
from gateway.trust import tls_context


async def check_center(config: Path) -> list[Finding]:
    """A wrong file raises InputError, as it would stop `serve`."""
    settings = load_settings(config)
    call_config = load_call_config(settings)
    fleet = call_config.rules.roster.aircraft
    findings = [
        Finding("configuration", "ok", f"{config}, policy {call_config.rules.policy.name}, {len(fleet)} aircraft")
    ]
    if any(re.search(r"55501\d\d$", line.number) for each in fleet for line in each.phones):
        findings.append(Finding("roster", "warning", "it has fictional 555-01xx numbers. Enter your providers'."))
    findings += [Finding("roster", "warning", each) for each in call_config.rules.warnings]
    if warning := settings.console.retention_warning:
        findings.append(Finding("retention", "warning", warning))
    findings += [
        *_findings(await asyncio.to_thread(check_storage, settings.storage)),
        _check_speech(settings.speech, call_config, config),
        *await _check_cads(settings),
    ]
    try:
        secrets = load_secrets(config, settings)
    except InputError as error:
        return [*findings, Finding("secrets", "failed", str(error))]
    findings += await asyncio.to_thread(check_feeds, settings, secrets)
    findings += await check_sign_on(settings, secrets)
    if settings.sms and (token := secrets.twilio_auth_token):
        findings += await check_texts(settings.sms, token.get_secret_value(), settings.http.base_url)
    return findings + _findings(await check_installation(settings, secrets))


def check_models(*settings: SpeechSettings, config: Path | None = None) -> Finding:
    if missing := [name for each in settings for name in models.missing(each)]:
        option = f" --config {shlex.quote(str(config))}" if config else ""
        return Finding("speech", "failed", f"not fetched: {', '.join(missing)}. Run `rotorcall setup{option}`.")
    return Finding("speech", "ok", "the models are there")


def _check_speech(settings: SpeechSettings, call_config: CallConfig, config: Path) -> Finding:
    try:
        if (finding := check_models(settings, config=config)).result != "ok":
            return finding
        with contextlib.closing(Hearing(settings, call_config.phrases)) as hearing:
            heard = hearing.recognize(Voice(settings.voice, settings.rate).say("We are checking the weather."))
    except (InputError, SetupError) as error:
        return Finding("speech", "failed", str(error))
    if "weather" not in heard.lower():
        return Finding("speech", "failed", "the recognizer did not understand the voice. Check [speech].")
    return Finding("speech", "ok", f"{settings.model_name} understands {settings.voice}")


def _findings(results: Mapping[str, tuple[bool | None, str]]) -> list[Finding]:
    return [
        Finding(name, "warning" if ok is None else "ok" if ok else "failed", detail)
        for name, (ok, detail) in results.items()
    ]


def check_feeds(settings: Settings, secrets: Secrets) -> list[Finding]:
    """Logs in to each mail server, and reads and sends nothing."""
    findings = []
    entries: list[Feed | Outcome | MonthlyReport] = [*settings.feed, *settings.outcome, *settings.monthly_report]
    for entry in entries:
        kind = "monthly report" if isinstance(entry, MonthlyReport) else type(entry).__name__.lower()
        check, secret = f"{kind} {entry.name}", secrets.mail_password(entry.name)
        folder = None if isinstance(entry, MonthlyReport) else entry.folder
        try:
            if folder and not (folder.is_dir() and os.access(folder, os.R_OK | os.W_OK)):
                raise OSError(f"{folder} is not a folder that can be read and written")
            if isinstance(entry, Feed) and entry.mailbox:
                mailbox.connect(entry.mailbox, MailLogin(entry.mailbox, secret)).shutdown()
            elif not isinstance(entry, Feed) and entry.mail:
                outcomes.connect(entry.mail, MailLogin(entry.mail, secret)).close()
        except OSError as error:
            findings.append(Finding(check, "failed", f"{error}. {_mail_advice(entry, error)}"))
        else:
            findings.append(Finding(check, "ok", "it can be reached"))
    return findings


def _mail_advice(entry: Feed | Outcome | MonthlyReport, error: OSError) -> str:
    server = entry.mailbox if isinstance(entry, Feed) else entry.mail
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "A private authority must be in the machine's trust store or SSL_CERT_FILE."
    if server and not server.oauth and server.host.lower().endswith((".office365.com", ".outlook.com", ".gmail.com")):
        return "Check its settings. This service wants oauth in place of the account's password."
    return "Check its settings."


async def _check_cads(settings: Settings) -> list[Finding]:
    hooks = [
        (f"cad {each.name}", "its webhook_url", each.webhook_url)
        for each in settings.jurisdiction
        if each.name not in settings.cad.jurisdictions or each.webhook_url
    ]
    if settings.cad.webhook_url or not hooks:
        hooks.insert(0, ("cad", "cad.webhook_url", settings.cad.webhook_url))
    return list(await asyncio.gather(*(_check_cad(*each) for each in hooks)))


async def _check_cad(check: str, setting: str, address: str | None) -> Finding:
    if not address:
        return Finding(check, "warning", f"{setting} is not set, so CAD learns outcomes only by polling")
    url = httpx.URL(address)
    port = url.port or (443 if url.scheme == "https" else 80)
    context = tls_context() if url.scheme == "https" else None
    try:
        _, writer = await asyncio.wait_for(asyncio.open_connection(url.host, port, ssl=context), 5)
    except ssl.SSLCertVerificationError as error:
        advice = f"Check {setting}. A private authority must be in the machine's trust store or SSL_CERT_FILE."
        return Finding(check, "failed", f"{url.host}, port {port}: {error.verify_message}. {advice}")
    except (OSError, UnicodeError) as error:
        cause = str(error) or "no answer"
        return Finding(check, "failed", f"{url.host}, port {port}: {cause}. Check {setting}.")
    writer.close()
    return Finding(check, "ok", f"{url.host} takes connections on port {port}")

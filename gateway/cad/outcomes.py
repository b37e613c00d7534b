"""Outcomes for a CAD that takes files or e-mail, written from a template."""

import asyncio
import contextlib
import json
import os
import re
import smtplib
from email.message import EmailMessage
from email.utils import formatdate
from pathlib import Path

from jinja2 import ChainableUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from gateway.cad.outbox_sender import Alert, Failure, OutboxSender
from gateway.config.feeds import MailSecret, Outcome, Relay
from gateway.errors import InputError
from gateway.files import read_text, shipped, sync
from gateway.mail_login import MailLogin
from gateway.store import outbox
from gateway.store.database import Database
from gateway.trust import tls_context

_TIMEOUT_SECONDS = 15
_SIGN_IN_FIRST = 530


def _csv_cell(value: object) -> str:
    text = "" if value is None else str(value)
    text = "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"'


class Template:
    """In an XML or HTML template every value is escaped. JSON has the filter `tojson`, and CSV the filter `csv`."""

    def __init__(self, name: str) -> None:
        path = Path(name) if Path(name).is_absolute() or name != "outcome.txt" else shipped("prompts") / name
        self.suffix = path.suffix
        environment = SandboxedEnvironment(
            autoescape=path.suffix.lower() in (".xml", ".html"),
            undefined=ChainableUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["csv"] = _csv_cell
        try:
            self._template = environment.from_string(read_text(path))
        except TemplateError as error:
            raise InputError(f"{path}: is not a valid template: {error}") from error

    def render(self, body: str) -> str:
        return self._template.render(json.loads(body))


class OutcomeSender(OutboxSender):
    def __init__(self, database: Database, settings: Outcome, secret: MailSecret, alert: Alert) -> None:
        super().__init__(database, settings.name, alert)
        self._settings = settings
        self._template = Template(settings.template)
        self._login = settings.mail and MailLogin(settings.mail, secret)

    async def send(self, message: outbox.Message, body: str) -> Failure | None:
        try:
            text = self._template.render(body)
            text.encode()
        except Exception as error:
            return Failure(f"the template failed ({type(error).__name__})", "message")
        try:
            if self._settings.mail and self._login:
                await asyncio.to_thread(self._mail, self._settings.mail, self._login, message, text)
            elif self._settings.folder:
                await asyncio.to_thread(self._file, self._settings.folder, message, text)
        except smtplib.SMTPRecipientsRefused as error:
            return _refusal(min(code for code, _ in error.recipients.values()))
        except (smtplib.SMTPSenderRefused, smtplib.SMTPDataError) as error:
            return _refusal(error.smtp_code)
        except OSError as error:  # smtplib's other errors among them
            return Failure(error.strerror or type(error).__name__, "destination")
        return None

    def _file(self, folder: Path, message: outbox.Message, text: str) -> None:
        """It appears whole or not at all, under a name that sorts in order and is the same if it is written twice."""
        path = folder / f"{message.sequence:010}-{message.type}{self._template.suffix}"
        partial = folder / f".{path.name}.tmp"
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        with contextlib.suppress(PermissionError):  # a drop folder may take files and yet not be opened
            sync(folder)

    def _mail(self, relay: Relay, login: MailLogin, message: outbox.Message, text: str) -> None:
        mail = EmailMessage()
        mail["From"], mail["To"], mail["Date"] = relay.sender, ", ".join(relay.to), formatdate(usegmt=True)
        # An encoded word in a request's text would be decoded here, and could hold a line break.
        mail["Subject"] = re.sub(r"=\?", "= ?", next(iter(text.strip().splitlines()), message.type))[:200]
        mail["Message-ID"] = f"<{message.id}@{relay.sender.rpartition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_content(text)
        with connect(relay, login) as smtp:
            smtp.send_message(mail)


def _refusal(code: int) -> Failure:
    if code == _SIGN_IN_FIRST:
        return Failure(f"SMTP {code}", "destination")
    return Failure(f"SMTP {code}", "message" if code >= 500 else "unknown")


def connect(relay: Relay, login: MailLogin) -> smtplib.SMTP:
    """Blocks. Raises OSError."""
    try:
        return _connect(relay, login)
    except UnicodeError:
        raise OSError("the host or the sender's domain is not a valid name") from None


def _connect(relay: Relay, login: MailLogin) -> smtplib.SMTP:
    password, answer = login.password() if relay.user else "", relay.oauth and login.xoauth2()
    context, greeting = tls_context(mail=True), relay.sender.rpartition("@")[2]
    if relay.security == "tls":
        smtp: smtplib.SMTP = smtplib.SMTP_SSL(
            relay.host, relay.port, greeting, timeout=_TIMEOUT_SECONDS, context=context
        )
    else:
        smtp = smtplib.SMTP(relay.host, relay.port, greeting, _TIMEOUT_SECONDS)
    try:
        if relay.security == "starttls":
            smtp.starttls(context=context)
        if answer:
            smtp.ehlo_or_helo_if_needed()
            try:
                smtp.auth("XOAUTH2", answer, initial_response_ok=False)  # a token is too long for the command
            except smtplib.SMTPAuthenticationError as error:
                reply = (
                    error.smtp_error if isinstance(error.smtp_error, str) else error.smtp_error.decode(errors="replace")
                )
                raise login.refused(f"{error.smtp_code} {reply}") from None
        elif relay.user:
            smtp.login(relay.user, password)
    except (OSError, UnicodeError):
        smtp.close()
        raise
    return smtp

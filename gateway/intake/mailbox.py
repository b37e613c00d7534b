"""An IMAP mailbox to which CAD sends pages. A message is marked read only once it has been acted on."""

import asyncio
import contextlib
import imaplib
import time
from collections.abc import Callable
from email.parser import BytesHeaderParser
from email.utils import getaddresses
from typing import Any

import structlog

from gateway.config.feeds import Mailbox, MailSecret
from gateway.errors import InputError
from gateway.intake.documents import LARGEST_MESSAGE
from gateway.intake.polling import Poller
from gateway.intake.receiver import Receiver
from gateway.mail_login import MailLogin
from gateway.trust import tls_context

_TIMEOUT_SECONDS = 15
log = structlog.get_logger()


def is_allowed(data: bytes, senders: tuple[str, ...]) -> bool:
    """By the one address in From, never its display name. A rule that begins with @ is a whole domain."""
    headers = [str(value) for name, value in BytesHeaderParser().parsebytes(data).raw_items() if name.lower() == "from"]
    try:
        addresses = [address.casefold() for _, address in getaddresses(headers)]
    except RecursionError:  # the library recurses for each nested comment or group
        return False
    if len(addresses) != 1:
        return False
    return not {addresses[0], "@" + addresses[0].rpartition("@")[2]}.isdisjoint(each.casefold() for each in senders)


def connect(settings: Mailbox, login: MailLogin) -> imaplib.IMAP4:
    """Blocks. Raises OSError."""
    password, answer = login.password(), settings.oauth and login.xoauth2()
    context = tls_context(mail=True)
    imap: imaplib.IMAP4 | None = None
    try:
        if settings.security == "tls":
            imap = imaplib.IMAP4_SSL(settings.host, settings.port, ssl_context=context, timeout=_TIMEOUT_SECONDS)
        else:
            imap = imaplib.IMAP4(settings.host, settings.port, _TIMEOUT_SECONDS)
        if settings.security == "starttls":
            imap.starttls(context)
        if answer:
            _authenticate(imap, login, answer)
        else:
            imap.login(settings.user, password)
        if imap.select(f'"{settings.folder}"')[0] != "OK":
            raise OSError(f"there is no folder {settings.folder}")
    except (imaplib.IMAP4.error, OSError, UnicodeError) as error:
        _hang_up(imap)
        raise OSError(f"{settings.host}: {error}") from None
    return imap


def _authenticate(imap: imaplib.IMAP4, login: MailLogin, answer: Callable[..., str]) -> None:
    try:
        imap.authenticate("XOAUTH2", lambda challenge: answer(challenge).encode())
        imap.list('""', "INBOX")  # Exchange takes a token that has no right to the mailbox, and fails the next command
    except imaplib.IMAP4.abort:
        raise
    except imaplib.IMAP4.error as error:
        raise login.refused(str(error)) from None


def _hang_up(imap: imaplib.IMAP4 | None) -> None:
    with contextlib.suppress(OSError):
        if imap:
            imap.shutdown()


class MailboxWatch(Poller):
    def __init__(self, receiver: Receiver, settings: Mailbox, secret: MailSecret) -> None:
        super().__init__(receiver, "mailbox", settings.poll_seconds)
        self._settings = settings
        self._login = MailLogin(settings, secret)
        self._imap: imaplib.IMAP4 | None = None

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            _hang_up(self._imap)

    async def poll(self) -> None:
        if self._imap:
            # A server ends the session when its token runs out. That is no outage: the search signs in again.
            with contextlib.suppress(OSError):
                await self._ask(lambda imap: imap.noop())
        [found] = await self._ask(lambda imap: imap.uid("SEARCH", "UNSEEN"))
        for uid in sorted((found or b"").decode().split(), key=int):
            await self._fetch(uid)

    async def _fetch(self, uid: str) -> None:
        parts = await self._ask(
            lambda imap: imap.uid("FETCH", uid, f"(INTERNALDATE BODY.PEEK[]<0.{LARGEST_MESSAGE + 1}>)")
        )
        if data := next((part[1] for part in parts if isinstance(part, tuple)), None):
            notes = b" ".join(part[0] if isinstance(part, tuple) else part or b"" for part in parts)
            arrived = imaplib.Internaldate2tuple(notes)
            await self._take(data, time.time() - time.mktime(arrived) if arrived else 0)
        await self._ask(lambda imap: imap.uid("STORE", uid, "+FLAGS.SILENT", r"(\Seen)"))

    async def _take(self, data: bytes, age: float) -> None:
        if is_allowed(data, self._settings.senders):
            with contextlib.suppress(InputError):  # kept, and a person alerted
                await self.receiver.take(data, age=age)
        else:
            log.warning("sender_not_allowed", feed=self.receiver.feed.name)
            await self.receiver.pass_over(data, "its sender is not in the feed's list")

    async def _ask(self, command: Callable[[imaplib.IMAP4], tuple[str, list[Any]]]) -> list[Any]:
        def ask() -> list[Any]:
            self._imap = self._imap or connect(self._settings, self._login)
            try:
                status, reply = command(self._imap)
                if status != "OK":
                    raise OSError(f"the server answered {status}")
            except (imaplib.IMAP4.error, OSError) as error:
                _hang_up(self._imap)
                self._imap = None
                raise OSError(f"{self._settings.host}: {type(error).__name__}") from None
            return reply

        return await asyncio.to_thread(ask)

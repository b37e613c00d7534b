"""The `[[feed]]` and `[[outcome]]` tables of the configuration: CADs that speak in files and e-mail."""

import difflib
import ipaddress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gateway.config.fields import LISTED, LocalPath, Table

_Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
_Address = Annotated[str, Field(pattern=r"^[^@\s,<>]+@[^@\s,<>]+$")]
_SenderRule = Annotated[str, Field(pattern=r"^[^@\s,<>]*@[^@\s,<>]+$")]
OUTCOME_TYPES = (
    *("request.received", "request.calling", "request.assigned", "request.needs_coordinator", "request.exhausted"),
    *("request.cancelled", "request.completed", "request.amended", "request.upgraded"),
    *("assignment.made", "assignment.updated", "assignment.ended", "attempt.ended", "call.ended"),
    *("transcript.completed", "turndown.recorded", "turndown.carried", "weather_check.started", "notice.acknowledged"),
    *("cancellation.judged", "advice", "override.recorded", "alert.raised", "alert.acknowledged"),
)
USUAL_OUTCOMES = (
    *("request.exhausted", "request.needs_coordinator", "request.cancelled"),
    *("assignment.made", "assignment.updated", "assignment.ended", "advice", "alert.raised"),
)


def _known_types(types: tuple[str, ...]) -> tuple[str, ...]:
    if not types:
        raise ValueError("is empty, so nothing would be sent. Leave it out for the usual ones")
    for name in types:
        if name not in OUTCOME_TYPES:
            close = difflib.get_close_matches(name.lower(), OUTCOME_TYPES, 1)
            advice = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(OUTCOME_TYPES)}"
            raise ValueError(f"{name!r} is not a webhook type. {advice}")
    return types


class MailServer(Table):
    host: str = Field(min_length=1)
    port: int = Field(ge=1, le=65535)
    security: Literal["tls", "starttls", "none"] = "tls"
    user: str | None = None

    @model_validator(mode="after")
    def _password_stays_private(self) -> Self:
        if self.security == "none" and self.user and not _is_loopback(self.host):
            raise ValueError('security = "none" would send the password in the clear; use tls or starttls')
        return self


class Mailbox(MailServer):
    port: int = Field(993, ge=1, le=65535)
    user: str
    folder: str = Field("INBOX", pattern=r"^[ !#-\[\]-~]+$")
    senders: Annotated[tuple[_SenderRule, ...], LISTED] = Field(min_length=1)
    poll_seconds: float = Field(3, gt=0)


class Relay(MailServer):
    port: int = Field(465, ge=1, le=65535)
    sender: _Address
    to: Annotated[tuple[_Address, ...], LISTED] = Field(min_length=1)


class Feed(Table):
    name: _Name
    mapping: str
    folder: LocalPath | None = None
    settle_seconds: float = Field(2, ge=0, le=60)
    mailbox: Mailbox | None = None
    max_age_minutes: float = Field(15, gt=0)


class Outcome(Table):
    name: _Name
    template: str = "outcome.txt"
    types: Annotated[tuple[str, ...], LISTED, AfterValidator(_known_types)] = USUAL_OUTCOMES
    folder: LocalPath | None = None
    mail: Relay | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.folder is None) == (self.mail is None):
            raise ValueError("needs either folder or mail")
        return self


def check_login(server: MailServer, password: str) -> None:
    """Raises OSError. smtplib and imaplib send only ASCII, and their own error quotes a part of the password."""
    if server.user and not (server.user + password).isascii():
        error = OSError(cause := "the mail user and password must be ASCII")
        error.strerror = cause
        raise error


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

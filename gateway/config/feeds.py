"""The `[[feed]]` and `[[outcome]]` tables of the configuration: CADs that speak in files and e-mail."""

import difflib
import ipaddress
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from gateway.config.fields import LISTED, LocalPath, Table, Url

_Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
_Address = Annotated[str, Field(pattern=r"^[^@\s,<>]+@[^@\s,<>]+$")]
_SenderRule = Annotated[str, Field(pattern=r"^[^@\s,<>]*@[^@\s,<>]+$")]
OUTCOME_TYPES = (
    *("request.received", "request.calling", "request.assigned", "request.needs_coordinator", "request.exhausted"),
    *("request.cancelled", "request.completed", "request.amended", "request.upgraded"),
    *("assignment.made", "assignment.updated", "assignment.ended", "attempt.ended", "call.ended"),
    *("transcript.completed", "turndown.recorded", "turndown.carried", "weather_check.started", "notice.acknowledged"),
    *("cancellation.judged", "advice", "override.recorded", "alert.raised", "alert.acknowledged"),
    *(
        "condition.offered",
        "question.asked",
        "aircraft.renamed",
        "alert.reworded",
        "request.linked",
        "request.separated",
        "time.corrected",
    ),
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


class OAuth(Table):
    """How a mail account gets its access tokens. `provider` stands for that service's token address and scope."""

    provider: Literal["microsoft", "google"] | None = None
    grant: Literal["client_credentials", "refresh_token", "service_account"]
    tenant: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]*$")
    client_id: str | None = Field(None, min_length=1)
    key_file: LocalPath | None = None
    token_url: Url | None = None
    scope: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        signs = self.grant == "service_account"
        if not (self.provider or self.token_url):
            raise ValueError("needs provider or token_url")
        if self.provider == "google" and self.grant == "client_credentials":
            raise ValueError("Google has no client_credentials grant; use service_account or refresh_token")
        if self.provider == "microsoft" and signs:
            raise ValueError("Microsoft has no service_account grant; use client_credentials or refresh_token")
        if self.provider == "microsoft" and not (self.tenant or self.token_url):
            raise ValueError("tenant: is required. It is the Directory (tenant) ID in Microsoft Entra")
        if signs != bool(self.key_file):
            raise ValueError('key_file and grant = "service_account" go together')
        if not signs and not self.client_id:
            raise ValueError("client_id: is required")
        url = urlsplit(self.token_endpoint)
        if url.scheme != "https" and not _is_loopback(url.hostname or ""):
            raise ValueError("token_url: must begin with https://, or the secret would travel in the clear")
        return self

    @property
    def token_endpoint(self) -> str:
        if self.token_url:
            return self.token_url
        if self.provider == "google":
            return "https://oauth2.googleapis.com/token"
        return f"https://login.microsoftonline.com/{self.tenant}/oauth2/v2.0/token"

    def scope_for(self, server: "MailServer") -> str | None:
        if self.scope or not self.provider:
            return self.scope
        if self.provider == "google":
            return "https://mail.google.com/"
        if self.grant == "client_credentials":
            return "https://outlook.office365.com/.default"
        permission = "IMAP.AccessAsUser.All" if isinstance(server, Mailbox) else "SMTP.Send"
        return f"https://outlook.office.com/{permission} offline_access"


class MailSecret(Table):
    """What one feed or outcome signs in with. Under OAuth, the password is the application's client secret."""

    password: SecretStr = SecretStr("")
    refresh_token: SecretStr = SecretStr("")
    token_file: Path | None = None
    """Where a refresh token that takes the place of this one is kept."""

    model_config = Table.model_config | {"str_strip_whitespace": False}


class MailServer(Table):
    host: str = Field(min_length=1)
    port: int = Field(ge=1, le=65535)
    security: Literal["tls", "starttls", "none"] = "tls"
    user: str | None = None
    oauth: OAuth | None = None

    @model_validator(mode="after")
    def _password_stays_private(self) -> Self:
        if self.security == "none" and self.user and not _is_loopback(self.host):
            raise ValueError('security = "none" would send the password in the clear; use tls or starttls')
        if self.oauth and not self.user:
            raise ValueError("user: is required with oauth. It is the mailbox's address")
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


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

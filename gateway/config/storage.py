"""The `[storage]` table of the configuration."""

import re
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import psycopg
from pydantic import AfterValidator, SecretStr

from gateway.config.fields import LISTED, LocalPath, Table
from gateway.encryption import checked_recipient


def postgres_url(url: SecretStr) -> SecretStr:
    """No message quotes it, since it can hold a password."""
    scheme, _, rest = url.get_secret_value().strip().partition("://")
    if scheme not in ("postgresql", "postgres", "postgresql+psycopg"):
        raise ValueError("must begin with postgresql://. For SQLite, leave it out")
    try:
        ports = str(psycopg.conninfo.conninfo_to_dict(plain := f"postgresql://{rest}").get("port", ""))
        # Otherwise a part of the password could be taken for the host, port or name, which messages do quote.
        one_login = plain.count("@") == urlsplit(plain).netloc.count("@") <= 1
        if not one_login or not re.fullmatch("[0-9,]*", ports) or not plain.isprintable():
            raise ValueError
    except (psycopg.Error, ValueError):
        form = "postgresql://USER:PASSWORD@HOST:PORT/NAME"
        raise ValueError(f"must be {form}, with any of @ / ? # [ ] % in a part percent-encoded") from None
    return SecretStr(plain)


def _without_password(url: SecretStr) -> SecretStr:
    if psycopg.conninfo.conninfo_to_dict(url.get_secret_value()).keys() & {"password", "sslpassword"}:
        raise ValueError("must not hold a password. Put the whole URL in ROTORCALL_DATABASE_URL")
    return url


class StorageSettings(Table):
    data_dir: LocalPath = Path("data")
    """Holds the SQLite database and `recordings/`. One gateway at a time uses it, so each node has its own."""
    database_url: Annotated[SecretStr, AfterValidator(postgres_url), AfterValidator(_without_password)] | None = None
    """A `postgresql://` URL with no password, for several nodes. Any libpq URL works, including one with several hosts.
    Connect directly, and not through a pooler: the locks need a real session. Unset, it is SQLite."""
    recordings_dir: LocalPath | None = None
    """In place of `recordings/` in `data_dir`. With several nodes, a folder that they all mount."""
    signing_dir: LocalPath | None = None
    """In place of `signing/` in `data_dir`: the key that signs the trail and exports, which is made on first use, and
    the signed heads. Keep it from whoever can write the database. Nodes that all mount it share one key."""
    backup_recipients: Annotated[tuple[Annotated[str, AfterValidator(checked_recipient)], ...], LISTED] = ()
    """Public keys to encrypt backups to, in the age format: `age1...` from `age-keygen`, or SSH public keys. Any one of
    their private keys restores a backup, and none belongs on the gateway."""

    @property
    def url(self) -> str | None:
        return self.database_url.get_secret_value() if self.database_url else None

    @property
    def recordings(self) -> Path:
        return self.recordings_dir or self.data_dir / "recordings"

    @property
    def unreadable(self) -> Path:
        return self.data_dir / "unreadable"

    @property
    def signing(self) -> Path:
        return self.signing_dir or self.data_dir / "signing"

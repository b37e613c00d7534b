"""The `[storage]` table of the configuration."""

from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qs, urlsplit

import psycopg
from pydantic import AfterValidator, SecretStr

from gateway.config.fields import Table


def postgres_url(url: SecretStr) -> SecretStr:
    """No message quotes it, since it can hold a password."""
    scheme, _, rest = url.get_secret_value().strip().partition("://")
    if scheme not in ("postgresql", "postgres", "postgresql+psycopg"):
        raise ValueError("must begin with postgresql://. For SQLite, leave it out")
    try:
        psycopg.conninfo.conninfo_to_dict(plain := f"postgresql://{rest}")
        if urlsplit(plain).netloc.count("@") > 1 or "@" in urlsplit(plain).path:
            raise ValueError
    except (psycopg.Error, ValueError):
        raise ValueError("must be postgresql://USER:PASSWORD@HOST/NAME, with any @, / or % percent-encoded") from None
    return SecretStr(plain)


def _without_password(url: SecretStr) -> SecretStr:
    parts = urlsplit(url.get_secret_value())
    if parts.password or "password" in parse_qs(parts.query):
        raise ValueError("must not hold a password. Put the whole URL in ROTORCALL_DATABASE_URL")
    return url


class StorageSettings(Table):
    data_dir: Path = Path("data")
    database_url: Annotated[SecretStr, AfterValidator(postgres_url), AfterValidator(_without_password)] | None = None
    recordings_dir: Path | None = None

    @property
    def url(self) -> str | None:
        return self.database_url.get_secret_value() if self.database_url else None

    @property
    def recordings(self) -> Path:
        return self.recordings_dir or self.data_dir / "recordings"

    @property
    def unreadable(self) -> Path:
        return self.data_dir / "unreadable"

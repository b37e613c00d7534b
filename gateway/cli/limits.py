"""The options that limit a key or a user to some jurisdictions or to one provider."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.config.settings import load_settings
from gateway.dispatch.access import Access
from gateway.errors import InputError

Jurisdictions = Annotated[
    list[str] | None, typer.Option("--jurisdiction", help="Limit it to this one's requests. Repeat it for more.")
]
Provider = Annotated[
    str | None, typer.Option(help="Limit it to the status of this provider's aircraft, with no requests at all.")
]


def limits(jurisdictions: list[str] | None, provider: str | None, config: Path, data_dir: Path | None) -> Access:
    """The names are checked against the configuration, unless `--data-dir` stands in for it."""
    access = Access.of(jurisdictions, provider)
    if (jurisdictions or provider is not None) and not access.is_limited:
        raise InputError("--jurisdiction and --provider cannot be empty, which would be no limit at all")
    if data_dir or not access.is_limited:
        return access
    from gateway.service.loading import load_rules  # slow to import

    return load_rules(load_settings(config)).limited_to(access.jurisdictions, access.provider)


def column(access: Access) -> str:
    """For the end of a listing's line."""
    return f"\tonly {access}" if access.is_limited else ""

"""The `[[partner]]` tables of the configuration: other centers with which weather turndowns are exchanged."""

from pydantic import Field

from gateway.config.fields import Table, Url


class Partner(Table):
    name: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")
    """Our name for that center: up to 40 lower-case letters, digits, `-` and `_`. It posts to our
    `/partners/NAME/turndowns`, which the proxy must let through."""
    url: Url | None = None
    """Its gateway's `/partners/NAME/turndowns`, where NAME is its name for us. With none, we only receive."""

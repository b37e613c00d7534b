"""The Asterisk configuration that matches the gateway. `init` writes it for a center, and drills run on it."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import jinja2

TEMPLATES = Path(__file__).parent / "templates"


class TrunkKind(StrEnum):
    """How the far end of a trunk knows the center."""

    TWILIO = "twilio"
    """By a password on each call."""
    IP = "ip"
    """By its public address."""
    REGISTERING = "registering"
    """By an account, with which Asterisk registers."""
    PBX = "pbx"
    """It is the center's own PBX."""


@dataclass(frozen=True)
class Trunk:
    """Which example of a trunk `pjsip.conf` holds."""

    kind: TrunkKind = TrunkKind.TWILIO
    user: str = "rotorcall"
    tls: bool = False
    """SIP over TLS, and SRTP."""
    public_address: str | None = None
    """The center's, if Asterisk is behind NAT."""


_TWILIO = Trunk()


def render(template: Path, **values: object) -> str:
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
    return environment.from_string(template.read_text()).render(values)


def asterisk_files(
    *,
    ari_port: int,
    ari_password: str,
    sip_address: str,
    trunk_host: str,
    trunk_password: str,
    desk_password: str,
    trunk: Trunk = _TWILIO,
) -> dict[str, str]:
    """File name to content. `trunk_host` may be several, with commas between them."""
    hosts = trunk_host.split(",")
    bound, _, port = sip_address.rpartition(":")
    values = {
        "ari_port": ari_port,
        "ari_password": ari_password,
        "sip_address": sip_address,
        "tls_address": f"{bound}:{int(port) + 1}",
        "trunk": trunk,
        "trunk_uris": [f"sip:{each}\\;transport=tls" if trunk.tls else f"sip:{each}" for each in hosts],
        "trunk_names": list(dict.fromkeys(each.partition(":")[0] for each in hosts)),
        "trunk_password": trunk_password,
        "desk_password": desk_password,
    }
    return {path.name: render(path, **values) for path in sorted((TEMPLATES / "asterisk").iterdir())}

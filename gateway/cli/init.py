"""`rotorcall init`"""

import base64
import ipaddress
import json
import os
import re
import secrets
import shlex
from pathlib import Path
from typing import Annotated

import shapely
import typer
from pydantic import ValidationError

from gateway.cli.output import console
from gateway.config.asterisk import TEMPLATES, Trunk, TrunkKind, asterisk_files, render
from gateway.config.policies import example_roster, policy_names
from gateway.config.rosters import load_roster
from gateway.config.settings import SECRETS_FILE
from gateway.config.storage import StorageSettings
from gateway.dispatch.roster import Roster
from gateway.errors import InputError, field_problems
from gateway.files import read_text

_ARI_PORT = 8088
_COUNTIES = {"north": "North County", "south": "South County"}
_MARGIN_DEGREES = 0.5


def run(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")] = Path(),
    policy: Annotated[str, typer.Option(help=f"One of {', '.join(policy_names())}.")] = "ssv-862",
    trunk: Annotated[
        str,
        typer.Option(
            metavar="HOST[:PORT]",
            help="The SIP trunk, or a carrier's several addresses with commas between them. "
            "For Twilio, its termination URI without sip:",
        ),
    ] = "YOUR-TRUNK.pstn.twilio.com",
    data_dir: Annotated[
        Path, typer.Option(help="For the database and recordings. A relative path starts at FOLDER.")
    ] = Path("data"),
    trunk_kind: Annotated[
        TrunkKind,
        typer.Option(help="Twilio, a carrier that knows you by address, one that you register with, or your own PBX."),
    ] = TrunkKind.TWILIO,
    trunk_user: Annotated[str, typer.Option(help="The account's name on the trunk.")] = "rotorcall",
    tls: Annotated[bool, typer.Option("--tls", help="Encrypt the trunk, with TLS and SRTP.")] = False,
    public_address: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The center's public IPv4 address, if Asterisk is behind NAT.")
    ] = None,
    region: Annotated[
        bool, typer.Option("--region", help="Start with two invented counties that share the fleet.")
    ] = False,
) -> None:
    """Write a starting configuration, a roster to fill in, secrets, and the matching Asterisk configuration."""
    roster = example_roster(policy, Path()) if policy in policy_names() else None
    if not roster:
        raise InputError(f"--policy: {policy} is not one of {', '.join(policy_names())}")
    example = Trunk(trunk_kind, trunk_user, tls, public_address)
    _check_trunk(trunk, example)
    if not str(data_dir).isprintable():
        raise InputError("--data-dir: must have no control characters")
    try:
        StorageSettings.model_validate({"data_dir": str(data_dir)})
    except ValidationError as error:
        raise InputError(f"--data-dir: {field_problems(error)[0][1]}") from error
    quoted = json.dumps(str(data_dir), ensure_ascii=False)  # printable text is quoted alike in JSON and TOML
    ari_password = secrets.token_hex(16)
    asterisk = asterisk_files(
        ari_port=_ARI_PORT,
        ari_password=ari_password,
        sip_address="0.0.0.0:5060",
        trunk_host=trunk,
        trunk_password=f"Rc1{secrets.token_hex(12)}",  # Twilio wants both cases and a digit
        desk_password=secrets.token_hex(12),
        trunk=example,
    )
    values = {"policy": policy, "ari_port": _ARI_PORT, "data_dir": quoted, "region": region, "counties": _COUNTIES}
    keys = {"API_KEY": secrets.token_urlsafe(32), "ARI_PASSWORD": ari_password, "WEBHOOK_SECRET": _signing_secret()}
    keys |= {f"WEBHOOK_SECRET_{name.upper()}": _signing_secret() for name in _COUNTIES if region}
    files = {
        "rotorcall.toml": render(TEMPLATES / "rotorcall.toml", **values),
        "roster.csv": read_text(roster),
        SECRETS_FILE: "".join(f"ROTORCALL_{name}={value}\n" for name, value in keys.items()),
        **({"counties.geojson": _boundaries(load_roster(roster))} if region else {}),
        **{f"asterisk/{name}": content for name, content in asterisk.items()},
        "asterisk/rtp.conf": read_text(TEMPLATES / "rtp.conf"),
    }
    if existing := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / existing[0]}: already exists, so nothing was written. Choose an empty folder.")
    try:
        (folder / "asterisk").mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with open(
                folder / name, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)
            ) as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from error
    config = shlex.quote(str(folder / "rotorcall.toml"))
    console().print(
        f"Wrote {', '.join(files)}, readable only by you.\n\n"
        f"1. Put your center's name, numbers and CAD address in {config}, and your providers in roster.csv.\n"
        "2. Put your trunk in asterisk/pjsip.conf. Unless Docker Compose runs Asterisk, copy asterisk/*.conf to its\n"
        "   configuration folder, let its user read them, and restart it.\n"
        "   Register the coordinator's SIP phone as desk, with the password at the end of pjsip.conf.\n"
        f"3. rotorcall setup --config {config}\n"
        f"4. rotorcall users add admin1 --role admin --config {config}\n"
        f"5. rotorcall doctor --config {config}\n"
        f"6. rotorcall serve --config {config}"
    )
    if region:
        console().print(
            "\nThe two counties are invented: replace counties.geojson and their tables. Give each county's CAD a key\n"
            "of its own:\n"
            f"   rotorcall keys add north-cad --scope request --scope read --scope act --jurisdiction north "
            f"--config {config}"
        )


def _signing_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def _boundaries(roster: Roster) -> str:
    """The two halves of the area around the bases, as GeoJSON."""
    bases = shapely.MultiPoint([(each.base.longitude, each.base.latitude) for each in roster.aircraft if each.base])
    west, south, east, north = (round(each, 2) for each in bases.buffer(_MARGIN_DEGREES).bounds)
    line = round((south + north) / 2, 2)
    halves = shapely.box(west, line, east, north), shapely.box(west, south, east, line)
    features = [
        {"type": "Feature", "properties": {"name": title}, "geometry": half.__geo_interface__}
        for title, half in zip(_COUNTIES.values(), halves, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _check_trunk(hosts: str, trunk: Trunk) -> None:
    for host in hosts.split(","):
        found = re.fullmatch(r"[A-Za-z0-9.-]+(?::([0-9]{1,5}))?", host)
        if not found or not 0 < int(found[1] or 1) < 65536:
            raise InputError("--trunk: must be a host name or address, with an optional port and no sip: in front")
    if not re.fullmatch(r"[A-Za-z0-9+][A-Za-z0-9_.+-]*", trunk.user):
        raise InputError("--trunk-user: may have only letters, digits and _ . + -, and begins with a letter or digit")
    if trunk.public_address is not None:
        try:
            ipaddress.IPv4Address(trunk.public_address)
        except ValueError as error:
            raise InputError("--public-address: must be an IPv4 address, such as 198.51.100.7") from error

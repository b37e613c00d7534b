"""The kinds of value that several tables of the configuration take."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, HttpUrl, ValidationError

from gateway.dispatch.roster import parse_phone

ENDPOINT_NAME = r"[A-Za-z0-9_.-]+"


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True, allow_inf_nan=False)


def _destination(text: str) -> str:
    if not text.startswith("PJSIP/"):
        return parse_phone(text)
    if not re.fullmatch(f"PJSIP/{ENDPOINT_NAME}", text):
        raise ValueError("must be PJSIP/ and one endpoint's name, or a phone number")
    return text


def _endpoint_name(text: str) -> str:
    if not re.fullmatch(ENDPOINT_NAME, text):
        raise ValueError("must be a name alone, of letters, digits and _ . -")
    return text


def _local_path(text: object) -> object:
    """Each of these would otherwise be taken, in silence, for a path in the configuration's own folder."""
    if not isinstance(text, str):
        return text
    if not text.strip():
        raise ValueError("is empty. Give a path, or leave the setting out")
    if re.match(r"\s*(~|\w+://)", text):
        raise ValueError("must be a path on this machine, written out: no URL and no ~")
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("must have no control characters. In double quotes, a backslash can make one")
    return text


def _list(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('must be a list, such as ["first", "second"]')
    return value


def web_address(text: str) -> str:
    try:
        url = HttpUrl(text)
    except ValidationError:
        raise ValueError("must be an address that begins with http:// or https://") from None
    if url.username or url.password:
        raise ValueError("must not hold a user name or password")
    if re.search(r"\s", text):
        raise ValueError("must not hold a space")
    scheme, _, rest = text.partition(":")
    return f"{scheme.lower()}:{rest}"


PhoneNumber = Annotated[str, AfterValidator(parse_phone)]
Destination = Annotated[str, AfterValidator(_destination)]
Url = Annotated[str, AfterValidator(web_address)]
EndpointName = Annotated[str, AfterValidator(_endpoint_name)]
LocalPath = Annotated[Path, BeforeValidator(_local_path)]
LISTED = BeforeValidator(_list)
JurisdictionName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
Jurisdictions = Annotated[tuple[JurisdictionName, ...], LISTED]

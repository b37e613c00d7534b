"""The kinds of value that several tables of the configuration take."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, HttpUrl, ValidationError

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


def web_address(text: str) -> str:
    try:
        url = HttpUrl(text)
    except ValidationError:
        raise ValueError("must be an address that begins with http:// or https://") from None
    if url.username or url.password:
        raise ValueError("must not hold a user name or password")
    return text


PhoneNumber = Annotated[str, AfterValidator(parse_phone)]
Destination = Annotated[str, AfterValidator(_destination)]
Url = Annotated[str, AfterValidator(web_address)]

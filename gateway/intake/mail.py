"""What an e-mail carries: its page as plain text, or an attached export."""

import contextlib
import email
import email.policy
import email.utils
import re
from dataclasses import dataclass
from email.message import EmailMessage
from typing import Any, cast

from gateway.errors import InputError
from gateway.intake.html_text import html_text, is_html

_HEADERS = re.compile(rb"\A(?:\xef\xbb\xbf)?(?:From .*\n)?((?:[!-9;-~]+:.*\n(?:[ \t].*\n)*){2,})\r?\n")
_LONGEST_HEADERS = 64 * 1024
_LONGEST_HEADER = 1000
_LONGEST_HTML = 512 * 1024


@dataclass(frozen=True)
class Content:
    data: bytes
    subject: str = ""
    date: str = ""
    """In ISO 8601, if the mail has one."""
    name: str = ""
    """An attachment's."""


class _ShortHeaders(email.policy.EmailPolicy):
    """Parses only the start of a header, since the library's time grows with the square of its length."""

    def header_fetch_parse(self, name: str, value: str) -> Any:
        return super().header_fetch_parse(name, value[:_LONGEST_HEADER])


def is_mail(data: bytes) -> bool:
    """A page has "Label: value" lines too, so this asks for a sender and another header that only mail has."""
    headers = _HEADERS.match(data[:_LONGEST_HEADERS])
    names = set(re.findall(rb"(?m)^([a-z-]+):", headers[1].lower())) if headers else set()
    return b"from" in names and bool(names & {b"subject", b"message-id", b"mime-version", b"received"})


def content_of(data: bytes, suffix: str | None, code_page: str | None) -> Content:
    """The attachment with that suffix, if there is one, and otherwise the mail's text in UTF-8. Raises InputError."""
    try:
        mail = email.message_from_bytes(data.removeprefix(b"\xef\xbb\xbf"), policy=_ShortHeaders())
        return _content(cast(EmailMessage, mail), suffix, code_page or "windows-1252")
    except InputError:
        raise
    except Exception as error:  # the library's header parser fails in many ways on damaged mail
        raise InputError("is an e-mail whose structure is damaged") from error


def _content(mail: EmailMessage, suffix: str | None, code_page: str) -> Content:
    raw = {name.lower(): str(value) for name, value in mail.raw_items()}
    subject, date = str(mail.policy.header_fetch_parse("subject", raw.get("subject", ""))), ""
    with contextlib.suppress(ValueError, OverflowError):
        date = email.utils.parsedate_to_datetime(raw.get("date", "")[:100]).isoformat()
    parts = [part for part in mail.walk() if not part.is_multipart()]
    for part in parts if suffix else ():
        name = part.get_filename() or ""
        if name.lower().endswith(f".{suffix}") or part.get_content_subtype() == suffix:
            return Content(_payload(part), subject, date, name)
    texts = [part for part in parts if part.get_content_type() in ("text/plain", "text/html")]
    texts.sort(key=lambda part: (part.is_attachment(), part.get_content_subtype() == "html"))
    found = [text for part in texts[:4] if (text := _text(part, code_page, as_page=not suffix)).strip()]
    # A part may only point to another: "See the attachment", "This message needs an HTML viewer".
    text = next((each for each in found if re.search(r"\d", each)), found[0] if found else "")
    return Content(text.encode(errors="replace"), subject, date)


def _payload(part: EmailMessage) -> bytes:
    payload = part.get_payload(decode=True)
    return payload if isinstance(payload, bytes) else b""


def _text(part: EmailMessage, code_page: str, *, as_page: bool) -> str:
    text = re.sub(r"\r+\n|\r", "\n", _decoded(_payload(part), part.get_content_charset() or "", code_page))
    if part.get_content_subtype() == "html" or (as_page and is_html(text)):
        if len(text) > _LONGEST_HTML:
            raise InputError(f"is over the limit of {_LONGEST_HTML} characters for HTML")
        return html_text(text)
    if str(part.get_param("format", "")).lower() == "flowed":
        text = _unflowed(text, "" if str(part.get_param("delsp", "")).lower() == "yes" else " ")
    return text


def _decoded(data: bytes, declared: str, code_page: str) -> str:
    """CADs often declare nothing, or the wrong thing. What is valid UTF-8 is almost never anything else."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        declared = "utf-16"
    elif declared in ("iso-8859-1", "latin1"):
        declared = "windows-1252"  # which is what programs that name it write
    tried = [declared] if re.match("utf-?(7|16|32)|iso-2022", declared) else ["utf-8-sig", declared]
    for encoding in tried:
        with contextlib.suppress(LookupError, ValueError):
            return data.decode(encoding)
    return data.decode(code_page, errors="replace")


def _unflowed(text: str, space: str) -> str:
    """RFC 3676: a line that ends in a space goes on in the next. After a colon, that is only an empty field."""
    text = re.sub(r"(?m)^(?:>+ ?| )", "", text)
    return re.sub(r"(?<!^--)(?<!\n--) \n(?!(?<=: \n)[^\n:]{1,30}:)", space, text)

"""Reading a CAD's message, in whatever format and wrapping, into its entries."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from gateway.config.mappings import Mapping
from gateway.errors import InputError
from gateway.files import decode, parse_json
from gateway.intake import eido
from gateway.intake.entries import Document, Entry, path_key
from gateway.intake.html_text import html_text, is_html
from gateway.intake.mail import Content, content_of, is_mail
from gateway.intake.pages import page_entries

LARGEST_MESSAGE = 2 * 1024 * 1024
LARGEST_PAGE = 64 * 1024
DEEPEST = 40
MOST_VALUES = 100_000


class Unfinished(InputError):
    """The message does not parse, as one that is still being written would not."""


def read_document(data: bytes, mapping: Mapping, source: str, name: str = "") -> Document:
    """`data` may also be a whole e-mail. `name` is its file's. Raises InputError."""
    if len(data) > LARGEST_MESSAGE:
        raise InputError(f"{source}: is over the limit of {LARGEST_MESSAGE} bytes")
    content = _unwrapped(data, mapping, source)
    data = content.data
    about = [Entry("$subject", content.subject), Entry("$date", content.date), Entry("$name", content.name or name)]
    if mapping.format == "page" and not data.strip():
        data = content.subject.encode(errors="replace")  # as some pagers' gateways send it
    if not data.strip():
        raise Unfinished(f"{source}: is empty")
    if mapping.format == "page":
        if len(data) > LARGEST_PAGE:
            raise InputError(f"{source}: is over the limit of {LARGEST_PAGE} bytes for a page")
        text = decode(data, source)
        return Document([*page_entries(html_text(text) if is_html(text) else text, mapping), *about], is_page=True)
    if mapping.format == "xml":
        return Document([*_counted(_xml_entries(parse_xml(data, source), (), {}, source), source), *about])
    try:
        record = parse_json(data, source)
    except InputError as error:
        raise Unfinished(str(error)) from error
    if not isinstance(record, dict):
        raise InputError(f"{source}: must be one JSON object, about one incident")
    record, doubts = eido.resolved(record) if mapping.format == "eido" else (record, [])
    return Document([*_counted(_json_entries(record, (), {}, source), source), *about], doubts=doubts)


def shown_text(data: bytes, mapping: Mapping) -> str:
    """The message as a person should see it, however damaged it is."""
    content = Content(data)
    with contextlib.suppress(InputError):
        content = _unwrapped(data[:LARGEST_MESSAGE], mapping, "")
    try:
        text = decode(content.data, "")
    except InputError:
        text = content.data.decode("windows-1252", errors="replace")
    text = text[:LARGEST_PAGE] + "\n[The rest is not kept.]" * (len(text) > LARGEST_PAGE)
    return f"Subject: {content.subject}\n\n{text}" if content.subject else text


def _unwrapped(data: bytes, mapping: Mapping, source: str) -> Content:
    if not is_mail(data):
        return Content(_as_utf8(data, mapping.encoding) if mapping.encoding else data)
    try:
        return content_of(data, None if mapping.format == "page" else mapping.suffix, mapping.encoding)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _as_utf8(data: bytes, code_page: str) -> bytes:
    """What is already valid Unicode is left alone: text in a code page almost never is."""
    with contextlib.suppress(InputError):
        decode(data, "")
        return data
    return data.decode(code_page, errors="replace").encode(errors="replace")


def _counted(entries: Iterator[Entry], source: str) -> list[Entry]:
    """A value can be two bytes in a message, and is some hundreds in memory."""
    if len(found := list(islice(entries, MOST_VALUES + 1))) > MOST_VALUES:
        raise InputError(f"{source}: is over the limit of {MOST_VALUES:,} values")
    return found


def _check_depth(path: tuple[str, ...], source: str) -> None:
    if len(path) > DEEPEST:
        raise InputError(f"{source}: is nested deeper than {DEEPEST} levels")
    if path and len(path[-1]) > 200:
        raise InputError(f"{source}: has a name of over 200 characters")


def _json_entries(value: Any, path: tuple[str, ...], beside: dict[str, list[str]], source: str) -> Iterator[Entry]:
    """`beside` fills as its record is read."""
    _check_depth(path, source)
    if isinstance(value, dict):
        record: dict[str, list[str]] = defaultdict(list)
        for key, part in value.items():
            yield from _json_entries(part, (*path, key), record, source)
    elif isinstance(value, list):
        inside = (*path, "")
        for part in value:
            yield from _json_entries(part, inside, beside, source)
    elif value is not None:
        text = str(value).lower() if isinstance(value, bool) else str(value).strip()
        whole, last = _joined(path)
        beside[last].append(text)
        yield Entry(whole, text, beside=beside)


@lru_cache(maxsize=256)
def _joined(path: tuple[str, ...]) -> tuple[str, str]:
    """A path as text, and the key of its last name. The thousands of values under one path share them."""
    names = [*filter(None, path)]
    return "/".join(names), path_key("".join(names[-1:]))


def parse_xml(data: bytes, source: str) -> Element:
    """Windows programs often declare one encoding and write another, so what the bytes show comes first."""
    try:
        text: str | bytes = re.sub(r"\A\s*<\?xml[^>]*\?>", "", decode(data, source))
    except InputError:
        text = data  # a legacy code page, which the declaration must name
    try:
        root: Element = fromstring(text, forbid_dtd=True)
    except DefusedXmlException as error:
        raise InputError(f"{source}: has a DOCTYPE or entities, which are not read") from error
    except (ParseError, ValueError, LookupError) as error:
        raise Unfinished(f"{source}: is not well-formed XML: {error}") from error
    return root


def _xml_entries(element: Element, path: tuple[str, ...], beside: dict[str, list[str]], source: str) -> Iterator[Entry]:
    """Paths leave out the root element and namespaces."""
    _check_depth(path, source)
    record: dict[str, list[str]] = {}
    for name, value in element.attrib.items():
        name = f"@{name.rpartition('}')[2]}"
        record[path_key(name)] = [value.strip()]
        yield Entry("/".join((*path, name)), value.strip(), beside=record)
    if text := (element.text or "").strip():
        whole, last = _joined(path)
        beside.setdefault(last, []).append(text)
        yield Entry(whole, text, beside=beside)
    for child in element:
        yield from _xml_entries(child, (*path, child.tag.rpartition("}")[2]), record, source)

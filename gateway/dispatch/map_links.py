"""The position inside a map link or a `geo:` URI. The link is only read, never opened."""

import base64
import binascii
import re
from urllib.parse import parse_qsl, unquote, urlsplit

from gateway.dispatch.notation import EXAMPLES, Angles, read_angles

_LINK = re.compile(r"(?i)\b(?:https?://|geo:|www\.|maps\.|google\.[a-z.]+/)\S.*")
_DECIMAL = r"[-+]?\d+(?:\.\d+)?"
_PIN_KEYS = ("q", "query", "daddr", "destination", "coordinate", "marker", "markers", "where1", "address")
_VIEW_KEYS = ("ll", "center", "cp")
_MOST_WRAPPINGS = 4
# Proofpoint writes a run of characters that it took out as ** and one of these, which counts from 2.
_RUN_LENGTHS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"


def unwrapped(link: str) -> str:
    """The link that a mail filter's or a redirector's link leads to, where it holds that. Otherwise the link itself."""
    for _ in range(_MOST_WRAPPINGS):
        link = link.replace("&amp;", "&")
        if found := re.search(r"/v3/__(.+?)(?:__;([\w-]*)|$)", link):
            link = re.sub(r":/(?!/)", "://", _put_back(found[1], found[2] or ""), count=1)
        elif found := re.search(r"/v2/url\?u=([^&]+)", link):
            link = unquote(found[1].replace("-", "%").replace("_", "/"))
        elif found := re.search(r"(?i)(?<=[=/])https?(?:%3A[^&]+|://.+)", link):
            link = unquote(found[0]) if "%" in found[0][:6] else found[0]
        else:
            break
    return link


def _put_back(link: str, taken_out: str) -> str:
    """Proofpoint's third form has a star for each of some characters, and those in base64 at its end."""
    try:
        characters = iter(base64.urlsafe_b64decode(taken_out + "==").decode(errors="replace"))
    except (binascii.Error, ValueError):
        return link

    def restore(stars: re.Match[str]) -> str:
        return "".join(next(characters, "*") for _ in range(_RUN_LENGTHS.index(stars[1]) + 2 if stars[1] else 1))

    return re.sub(r"\*(?:\*([A-Za-z0-9_-]))?", restore, link)


def read_link(text: str) -> Angles | None:
    """The position, or None if the text is no link. A pin outranks the middle of the map's view."""
    found = _LINK.search(text)
    if not found:
        return None
    if re.search(r"\d", text[: found.start()]):
        raise ValueError("has both numbers and a link; give one of them")
    link = urlsplit(unwrapped(found[0].rstrip(">." if "(" in found[0] else ">.)")))
    query = [(key.lower(), value) for key, value in parse_qsl(f"{link.query}&{link.fragment}")]
    path = unquote(link.path).replace("+", " ")
    if link.scheme == "geo":
        return _geo(path, dict(query))
    places = [value for key, value in query if key in _PIN_KEYS] + re.findall(r"/(?:place|search)/([^/@]+)", path)
    places += re.findall(r"/dir/(?:[^/@]*/)+?([^/@]+)/?(?:@|data=|$)", path)  # the end of a route
    pins = _marked_pins(path, dict(query)) or [pin for place in places if (pin := _pin(place))]
    # Beside a place that is only named, or a route, the view may be anywhere near. Only `ll` then marks the place.
    if not pins and (places or "/dir/" in path):
        pins = [read_angles(value) for key, value in query if key == "ll"]
    elif not pins:
        pins = [read_angles(value.replace("~", ",")) for key, value in query if key in _VIEW_KEYS]
        views = re.findall(rf"(?:@|map=[\d.]+/)({_DECIMAL})[,/]({_DECIMAL})", f"{path}#{link.fragment}")
        pins += [_decimals(latitude, longitude) for latitude, longitude in views]
    if not pins:
        raise ValueError(f"is a link that does not hold the coordinates; open it, and {EXAMPLES}")
    if len(set(pins)) > 1:
        raise ValueError("is a link to more than one position; give only the scene's")
    return pins[0]


def _marked_pins(path: str, query: dict[str, str]) -> list[Angles]:
    pairs = re.findall(rf"!3d({_DECIMAL})!4d({_DECIMAL})", path)
    pairs += re.findall(rf"point\.({_DECIMAL})_({_DECIMAL})", query.get("sp", ""))
    for north, east in (("mlat", "mlon"), ("lat", "lon"), ("lat", "lng"), ("lat", "long"), ("latitude", "longitude")):
        if not pairs and north in query and east in query:
            pairs = [(query[north], query[east])]
    return [_decimals(latitude, longitude) for latitude, longitude in pairs]


def _decimals(latitude: str, longitude: str) -> Angles:
    return read_angles(f"lat {latitude} lon {longitude}")


def _pin(place: str) -> Angles | None:
    """The coordinates in a search such as "loc:39.2,-121.1 (Scene)". None if it only names a place."""
    try:
        return read_angles(re.sub(r"\([^()]*\)$", "", place.rpartition("@")[2]))
    except ValueError:
        return None


def _geo(path: str, query: dict[str, str]) -> Angles:
    """RFC 5870, and Android's `geo:0,0?q=`."""
    if pin := _pin(query.get("q", "")):
        return pin
    point = re.fullmatch(rf" ?({_DECIMAL}), ?({_DECIMAL})(?:,{_DECIMAL})?(;.*)?", path)
    if not point:
        raise ValueError('is not a geo URI like "geo:39.219,-121.061"')
    if re.search(r"(?i);crs=(?!wgs84\b)", point[3] or ""):
        raise ValueError("is a geo URI in a datum other than WGS84; convert it")
    return _decimals(point[1], point[2])

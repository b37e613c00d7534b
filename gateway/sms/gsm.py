"""GSM-7. One character outside it would shrink every segment of a text from 153 characters to 67."""

import unicodedata

_BASIC = frozenset(
    "@£$¥èéùìòÇ\nØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_TWO_SEPTETS = frozenset("^{}\\[~]|€")
_LOOK_ALIKES = {
    **dict.fromkeys("‘’‚′`´", "'"),
    **dict.fromkeys("“”„″", '"'),
    **dict.fromkeys("−‐‑‒–—―•·", "-"),
    "°": " deg ",
    "º": " deg ",
    "×": "x",
    "⁄": "/",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "\t": " ",
}


def to_gsm(text: str) -> str:
    """What has no plain spelling becomes "?", so that the reader sees that something is missing."""
    return "".join(_plain(character) for character in unicodedata.normalize("NFC", text))


def _plain(character: str) -> str:
    if character in _BASIC or character in _TWO_SEPTETS:
        return character
    if character in _LOOK_ALIKES:
        return _LOOK_ALIKES[character]
    parts = [
        each for each in unicodedata.normalize("NFKD", character) if unicodedata.category(each) not in ("Mn", "Cf")
    ]
    if parts == [character]:
        return "?"
    # Spaced, or 1½ would read 11/2.
    return " " * ("⁄" in parts) + "".join(map(_plain, parts))

"""Free text, cleaned of markup and cut into words, numbers and signs."""

import html
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_TAG = re.compile(
    r"</?(?:b|i|u|p|br|em|strong|span|div|font|speak|break|prosody|phoneme|say-as|audio|script)(?:\s+[\w-]+=[^<>]*)?\s*/?>",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r"(\s*)("
    r"\d{1,3}(?:,\d{3})+(?![\d.]\d|\d)|\d+(?:\.\d+)*|(?<![\w.])\.\d+"
    r"|[^\W\d_]+(?:'[^\W\d_]+)*"
    r"|\S)"
)
_PLAIN = str.maketrans({"’": "'", "‘": "'", "′": "'", "“": '"', "”": '"', "″": '"', "º": "°", "˚": "°", "—": ", "})
_DASHES = str.maketrans("–‐‑−⁄", "----/")


@dataclass(frozen=True)
class Token:
    text: str
    joined: bool = False
    """No space comes before it."""

    @property
    def key(self) -> str:
        return self.text.casefold()

    @property
    def is_word(self) -> bool:
        return self.text[:1].isalpha()

    @property
    def is_number(self) -> bool:
        return self.text[-1:].isdigit()


NOTHING = Token("")


@dataclass
class Line:
    """A text's tokens, indexed from the one being read, and the request's field that held it."""

    tokens: Sequence[Token]
    field: str | None = None
    at: int = 0

    def __getitem__(self, offset: int) -> Token:
        return self.tokens[self.at + offset] if 0 <= self.at + offset < len(self.tokens) else NOTHING

    def moved(self, offset: int) -> "Line":
        return Line(self.tokens, self.field, self.at + offset)

    def is_dot(self, offset: int) -> bool:
        """Whether the full stop of an abbreviation stands here. At the end of the text it also ends the sentence."""
        return self[offset].text == "." and self[offset].joined and self[offset + 1] is not NOTHING

    def has_hemisphere(self) -> bool:
        return any(self[offset].text in ("N", "S", "E", "W") for offset in range(-4, 8))


def tokens(text: str) -> list[Token]:
    text = _TAG.sub(" ", html.unescape(text)).translate(_PLAIN)
    # A space keeps "1½" from becoming 11/2.
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅐-⅞])", " ", text)).translate(_DASHES)
    text = "".join(map(_printable, re.sub(r"[\r\n]+", " , ", text))).replace("İ", "I")  # its small form has a loose dot
    return [Token(word, joined=bool(at) and not space) for at, (space, word) in enumerate(_TOKEN.findall(text.strip()))]


def _printable(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] == "N":
        value = unicodedata.numeric(character, 0)
        return str(int(value)) if category == "Nd" else f" {value:g} "
    return "" if category in ("Cf", "Mn") else " " if category[0] in "CZ" else character

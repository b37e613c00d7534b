"""Free text from CAD or the roster, as words that a voice reads the way a dispatcher would."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gateway.dialog.spoken.numbers import cardinal, digits, ordinal
from gateway.dialog.spoken.tokens import NOTHING, Token, tokens

_SIGNS = {
    "&": "and", "@": "at", "%": "percent", "+": "plus", "=": "equals", "°": "degrees", "~": "about", "×": "by",
    "±": "plus or minus", "≤": "at most", "≥": "at least", "→": "to", "$": "dollars",
}  # fmt: skip
_STOPS = {".": ".", "!": ".", "?": "?"} | dict.fromkeys(",;:()[]{}|/\\<>", ",")
_FRACTIONS = {("1", "2"): "one half", ("1", "3"): "one third", ("1", "4"): "one quarter", ("3", "4"): "three quarters"}
_ONE = {"feet": "foot", "inches": "inch"}
# What English words begin and end with. Capitals that fit neither are initials.
_SAYABLE = re.compile(
    r"(?:[^aeiouy]?|[bcfgps]l|[bcdfgptw]r|[cgprstw]h|s[ckmnpqtw]|s[cpt]r|spl|thr|shr|chr|sch|[dt]w|kn|mc.)[aeiouy]"
    r"(?:.*[aeiouy])?(?:[^aeiouy]?|[hlnrsw][^aeiouy]{1,2}|ck|ct|[cgpt]h|f[ft]|m[bp]|pt|tt|tch|ght?|gn|xt|gg|dd|zz|tz)s?"
)
_LONGEST_INITIALS = 5


@dataclass(frozen=True)
class Pronunciations:
    """The tables of `prompts/pronunciations.toml`, which explains them. Keys are matched in any case."""

    words: Mapping[str, str] = field(default_factory=dict)
    before_number: Mapping[str, str] = field(default_factory=dict)
    after_number: Mapping[str, str] = field(default_factory=dict)
    before_name: Mapping[str, str] = field(default_factory=dict)
    after_name: Mapping[str, str] = field(default_factory=dict)
    directions: Mapping[str, str] = field(default_factory=dict)
    spelled: Sequence[str] = ()
    not_spelled: Sequence[str] = ()
    units: Sequence[str] = ()
    joining: Sequence[str] = ()
    roads: Sequence[str] = ()


class Pronouncer:
    """Later layers win over earlier ones, and their `words` over every rule."""

    def __init__(self, *layers: Pronunciations) -> None:
        def table(name: str) -> dict[str, str]:
            return {key.casefold(): said for layer in layers for key, said in getattr(layer, name).items()}

        def listed(name: str) -> set[str]:
            return {word.casefold() for layer in layers for word in getattr(layer, name)}

        self._before_number, self._after_number = table("before_number"), table("after_number")
        self._before_name, self._after_name = table("before_name"), table("after_name")
        self._directions = table("directions")
        self._not_spelled, self._joining, self._roads = listed("not_spelled"), listed("joining"), listed("roads")
        self._units = listed("units") | set(self._after_number)
        self._spelled: set[str] = set()
        self._words: dict[tuple[str, ...], str] = {}
        for layer in layers:
            for word in map(str.casefold, (*layer.spelled, *layer.not_spelled)):
                self._words.pop((word,), None)
            self._spelled |= set(map(str.casefold, layer.spelled))
            self._spelled -= set(map(str.casefold, layer.not_spelled))
            self._words |= {tuple(t.key for t in tokens(key)): said for key, said in layer.words.items()}
        self._longest = max(map(len, self._words), default=0)

    def speak(self, text: str, field: str | None = None) -> str:
        """Words and plain punctuation only: no digit, bracket or markup is left for the voice to interpret."""
        line = _Line(tokens(text))
        said: list[str] = []
        while line.at < len(line.tokens):
            words, used = self._listed(line) or self._next(line)
            said.append(words)
            line.at += used
        spoken = re.sub(r" ?([,.?])(?: [,.?])*(?= |$)", _one_stop, " ".join(" ".join(said).split()))
        return re.sub(r" ?\x00 ?", "-", spoken).strip(" ,").lstrip(".? ")

    def _listed(self, line: "_Line") -> tuple[str, int] | None:
        for length in range(min(self._longest, len(line.tokens) - line.at), 0, -1):
            said = self._words.get(tuple(line[at].key for at in range(length)))
            if said is not None:
                said = re.sub(r"\d+(?:\.\d+)?", lambda number: f" {digits(number[0])} ", said)
                ends_a_name = line[0].key in self._roads and self._is_name(line[-1]) and line[-1].is_word
                return said + " ," * (ends_a_name and line.is_dot(length)), length + line.is_dot(length)
        return None

    def _next(self, line: "_Line") -> tuple[str, int]:
        if line[0].is_number:
            return self._number(line)
        return self._word(line) if line[0].is_word else (self._sign(line), 1)

    def _number(self, line: "_Line") -> tuple[str, int]:
        text, after = line[0].text, line[1]
        plain = text.replace(",", "")
        whole = plain.isdigit() and len(plain) <= 9 and (plain == "0" or plain[0] != "0")
        if after.joined and whole and after.key in ("st", "nd", "rd", "th") and _ordinal_ending(plain) == after.key:
            return ordinal(int(plain)), 2
        if after.text == "/" and (fraction := _FRACTIONS.get((text, line[2].text))) and line[3].text != "/":
            return ("and " if line[-1].is_number else "") + fraction, 3
        if after.text == ":" and line[2].joined and line[2].text.isdigit():
            return f"{digits(plain)} {digits(line[2].text)}", 3
        label = line[-2] if line[-1].text == "-" and line[0].joined and line[-1].joined else line[-1]
        in_an_id = line[0].joined and label.is_word and not self._is_listed(label) and len(label.text) <= 4
        counted = self._is_unit(line, 1) or (after.text == "-" and line[2].is_number and self._is_unit(line, 3))
        counted = counted or (after.key == "x" and line[2].is_number) or (label.key == "x" and line[-2].is_number)
        in_an_id = in_an_id and not (label.key == "x" and counted)
        position = "°" in (after.text, line[-1].text, line[-3].text) and line.has_hemisphere()
        if whole and not in_an_id and not position and (counted or "," in text or len(plain) <= 2):
            grouped = (line[-1].text == "-" and line[-2].is_number) or (after.text == "-" and line[2].is_number)
            if counted or not grouped:
                return cardinal(int(plain)), 1
        return digits(plain), 1

    def _is_unit(self, line: "_Line", at: int) -> bool:
        return line[at].key in self._units or (line[at].joined and line[at].text in ("'", "%"))

    def _is_listed(self, token: Token) -> bool:
        return token.key in self._before_number or token.key in self._roads or (token.key,) in self._words

    def _word(self, line: "_Line") -> tuple[str, int]:
        key = line[0].key
        dot = line.is_dot(1)
        after = line[1 + dot]
        numbered = after.is_number or (after.text in ("-", "#") and line[2 + dot].is_number)
        counted = line[-1].is_number or (line[-1].text == "-" and line[-2].is_number and line[0].joined)
        if counted and key in self._after_number and not (key in self._before_number and numbered):
            unit = self._after_number[key]
            one = line[-1].text == "1" or (line[-2].text == "/" and not line[-4].is_number)
            return (_ONE.get(unit) or unit.removesuffix("s") if one else unit), 1 + dot
        if key == "x" and (line[-1].is_number or (line[-2].is_number and self._is_unit(line, -1))) and after.is_number:
            return "by", 1
        if numbered and key in self._before_number and line[0].text != "us":
            return self._before_number[key], 1 + dot
        opens = not self._is_name(line[-1]) or (line[-1].is_number and not line[-1].joined)
        if (
            key in self._before_name
            and self._is_name(after)
            and after.is_word
            and (opens or key not in self._after_name)
        ):
            return self._before_name[key], 1 + dot
        if key in self._after_name and (line[-1].is_word or line[-1].is_number or not after.is_word):
            return self._after_name[key] + " ," * dot, 1 + dot
        if key in self._directions and self._points(line, after):
            return self._directions[key], 1 + dot
        if len(key) == 1:
            return self._letter(line)
        return (_spell(key) if self._is_initials(line) else key if line[0].text.isupper() else line[0].text), 1

    def _is_name(self, token: Token) -> bool:
        other = token.key in self._joining or token.key in self._roads or token.key in self._after_name
        return (token.is_word or token.is_number) and not other and token.key not in self._directions

    def _points(self, line: "_Line", after: Token) -> bool:
        """Whether N, E, S or W is a direction, unlike the letters of "E St", "E-12" and "U.S."."""
        if len(line[0].text) > 1:
            return not (after.is_number and after.joined)
        if line[-1].text in ("'", '"', "°") or (line[-1].is_number and "." in line[-1].text):
            return True
        if (line[0].joined and line[-1].text not in ("(", ",")) or (
            line[1].text == "." and line[2].joined and line[2].is_word
        ):
            return False
        if after.is_number:
            return not after.joined and line[2].joined and line[2].is_word
        named = after.is_word and after.key not in self._after_name and after.key not in self._roads
        trails = line[-1].key in self._units or line[-1].key in self._after_name or line[-1].key in self._roads
        return (named and not after.joined) or trails or line[-1].key.startswith("wind")

    def _letter(self, line: "_Line") -> tuple[str, int]:
        """A voice reads a lone A as the article, so the letter gets its radio name."""
        count = 1
        while line[2 * count - 1].text == "." and line[2 * count].joined and len(line[2 * count].key) == 1:
            if not line[2 * count].is_word:
                break
            count += 1
        if count > 1:
            return _spell("".join(line[2 * at].key for at in range(count))), 2 * count - 1 + line.is_dot(2 * count - 1)
        if line[0].key != "a":
            return line[0].text.upper(), 1
        after = line[1]
        road = after.key in self._roads or after.key in self._after_name
        article = (after.is_word or after.is_number) and not after.joined and not line[0].joined
        if line[0].text == "A":
            shouted = after.text.isupper() or after.is_number or not line[-1].is_word
            article = article and shouted and not road and after.key not in self._joining
        return ("a" if article else "Alpha"), 1

    def _is_initials(self, line: "_Line") -> bool:
        token = line[0]
        in_an_id = (line[1].is_number and line[1].joined) or (line[-1].is_number and token.joined)
        if token.key in self._spelled:
            return True
        if not (token.text.isupper() and token.text.isascii() and token.text.isalpha()):
            return False
        if len(token.key) <= 2:
            return in_an_id or token.key not in self._not_spelled
        sayable = token.key in self._not_spelled or _SAYABLE.fullmatch(token.key[: _LONGEST_INITIALS + 1])
        return len(token.key) <= _LONGEST_INITIALS and not sayable

    def _sign(self, line: "_Line") -> str:
        sign, before, after = line[0].text, line[-1], line[1]
        if sign in ("'", '"') and before.is_number and line[0].joined:
            in_degrees = any(line[-back].text == "°" for back in range(2, 5))
            return ("minutes" if in_degrees else "feet") if sign == "'" else ("seconds" if in_degrees else "inches")
        if sign == "-":
            if before.is_number and after.is_number:
                return "to" if self._is_unit(line, 2) else ","
            if after.is_number and after.joined and not (line[0].joined and (before.is_word or before.text == "-")):
                return "minus"
            if line[0].joined and after.joined:
                return "\x00" if before.is_word and after.is_word and min(len(before.text), len(after.text)) > 1 else ""
            return ","
        if after.is_number and sign in "<>#":
            return {"<": "less than", ">": "more than", "#": "number"}[sign]
        if sign == "#" and before.is_number:
            return "pounds"
        if sign == "/" and before.is_number and after.is_number:
            return "slash"
        return _SIGNS.get(sign) or _STOPS.get(sign, "")


@dataclass
class _Line:
    """Tokens, indexed from the one being read."""

    tokens: Sequence[Token]
    at: int = 0

    def __getitem__(self, offset: int) -> Token:
        return self.tokens[self.at + offset] if 0 <= self.at + offset < len(self.tokens) else NOTHING

    def is_dot(self, offset: int) -> bool:
        """Whether the full stop of an abbreviation stands here. At the end of the text it also ends the sentence."""
        return self[offset].text == "." and self[offset].joined and self[offset + 1] is not NOTHING

    def has_hemisphere(self) -> bool:
        return any(self[offset].text in ("N", "S", "E", "W") for offset in range(-4, 8))


def _spell(letters: str) -> str:
    # The voice says an A as a letter only between full stops.
    return ".".join(letters.upper()) if "a" in letters else " ".join(letters.upper())


def _ordinal_ending(number: str) -> str:
    return "th" if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")


def _one_stop(stops: re.Match[str]) -> str:
    return "?" if "?" in stops[0] else "." if "." in stops[0] else ","

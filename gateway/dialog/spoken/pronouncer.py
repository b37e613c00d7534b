"""Free text from CAD or the roster, as words that a voice reads the way a dispatcher would."""

import re

from gateway.dialog.spoken.lexicon import Lexicon, Pronunciations, spell
from gateway.dialog.spoken.numbers import cardinal, digits, ordinal
from gateway.dialog.spoken.tokens import Line, tokens

_SIGNS = {
    "&": "and", "@": "at", "%": "percent", "+": "plus", "=": "equals", "°": "degrees", "~": "about", "×": "by",
    "±": "plus or minus", "≤": "at most", "≥": "at least", "→": "to", "$": "dollars",
    "↑": "increased", "↓": "decreased", "∅": "no", "≈": "about", "≠": "is not",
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
_ENDINGS = ("st", "nd", "rd", "th")
_CLOCK = re.compile(r"(?:[01]?\d|2[0-4])[0-5]\d")


class Pronouncer:
    """Later layers win over earlier ones, and their `words` over every rule."""

    def __init__(self, *layers: Pronunciations) -> None:
        self._lexicon = Lexicon(*layers)

    def speak(self, text: str, field: str | None = None) -> str:
        """Words and plain punctuation only: no digit, bracket or markup is left for the voice to interpret."""
        line = Line(tokens(text), field)
        said: list[str] = []
        while line.at < len(line.tokens):
            words, used = self._listed(line) or self._next(line)
            said.append(words)
            line.at += used
        spoken = re.sub(r" ?([,.?])(?: [,.?])*(?= |$)", _one_stop, " ".join(" ".join(said).split()))
        return re.sub(r" ?\x00 ?", "-", spoken).strip(" ,").lstrip(".? ")

    def _listed(self, line: Line) -> tuple[str, int] | None:
        sense, length = self._lexicon.look_up(line)
        if sense is None or sense.say is None:
            return None
        said = re.sub(r"\d+(?:\.\d+)?", lambda number: f" {digits(number[0])} ", sense.say)
        if sense.is_unit and (line[-1].text == "1" or (line[-2].text == "/" and not line[-4].is_number)):
            said = _ONE.get(said) or said.removesuffix("s")
        # A full stop may end the sentence as well as the abbreviation: "no LOC. Pain in..." must keep its pause.
        dot, leads = line.is_dot(length), line[0].key in self._lexicon.cue("dotted") and said.istitle()
        ends_a_name = line[0].key in self._lexicon.roads and self._lexicon.surroundings.is_name(line[-1])
        continues = line[length + 1].is_number or line[length + 1].text.islower() or len(line[length + 1].text) == 1
        pause = dot and not leads and (ends_a_name or not (continues or line[0].key in self._lexicon.cue("dotted")))
        return said + " ," * pause, length + dot

    def _next(self, line: Line) -> tuple[str, int]:
        if line[0].is_number:
            return self._number(line)
        return self._word(line) if line[0].is_word else (self._sign(line), 1)

    def _number(self, line: Line) -> tuple[str, int]:
        text, after = line[0].text, line[1]
        plain = text.replace(",", "")
        whole = plain.isdigit() and len(plain) <= 9 and (plain == "0" or plain[0] != "0")
        if after.joined and whole and after.key in _ENDINGS and _ordinal_ending(plain) == after.key:
            return ordinal(int(plain)), 2
        if after.text == "-" and line[2].is_number and line[-1].key in self._lexicon.cue("vitals"):
            return f"{_quantity(plain)} to {_quantity(line[2].text.replace(',', ''))}", 3
        if _CLOCK.fullmatch(text) and (
            after.key in ("hrs", "hours") or (len(text) == 4 and after.key in ("hr", "h") and not line[2].is_number)
        ):
            return f"{digits(text)} hours", 2
        if decade := self._decade(line):
            return decade
        if after.text == "/" and line[2].text.isdigit() and line[3].text != "/" and (link := self._ratio(line)):
            return f"{_quantity(plain)} {link} {_quantity(line[2].text)}", 3
        if after.text == "/" and (fraction := _FRACTIONS.get((text, line[2].text))) and line[3].text != "/":
            return ("and " if line[-1].is_number else "") + fraction, 3
        if after.text == ":" and line[2].joined and line[2].text.isdigit():
            return f"{digits(plain)} {digits(line[2].text)}", 3
        label = line[-2] if line[-1].text == "-" and line[0].joined and line[-1].joined else line[-1]
        in_an_id = line[0].joined and label.is_word and not self._lexicon.takes_a_number(label) and len(label.text) <= 4
        counted = self._is_unit(line, 1) or (after.text == "-" and line[2].is_number and self._is_unit(line, 3))
        counted = counted or (after.key == "x" and line[2].is_number) or (label.key == "x" and line[-2].is_number)
        in_an_id = in_an_id and not (label.key == "x" and counted)
        position = "°" in (after.text, line[-1].text, line[-3].text) and line.has_hemisphere()
        if whole and not in_an_id and not position and (counted or "," in text or len(plain) <= 2):
            grouped = (line[-1].text == "-" and line[-2].is_number) or (after.text == "-" and line[2].is_number)
            if counted or not grouped:
                return cardinal(int(plain)), 1
        return digits(plain), 1

    def _decade(self, line: Line) -> tuple[str, int] | None:
        """An age or a reading such as "20's", in which the sign is no foot and the S no south."""
        length = 3 if line[1].text == "'" else 2
        vague = length == 3 or line[-1].key in self._lexicon.cue("roughly")
        plural = line[length - 1].key == "s" and all(line[at].joined for at in range(1, length))
        is_a_distance = line[length].key in ("of", "/")  # 50'S OF THE LZ
        if vague and plural and not is_a_distance and re.fullmatch(r"1?[2-9]0|1[01]0", line[0].text):
            return re.sub("y$", "ie", cardinal(int(line[0].text))) + "s", length
        return None

    def _ratio(self, line: Line) -> str | None:
        """The word for the slash in a blood pressure or a score."""
        labels = {line[-1].key, line[-2].key if not line[-1].is_number else "", line[3].key}
        if labels & self._lexicon.cue("pressures") or (line[-1].key, line[-2].key, line[-3].key) == ("p", "/", "b"):
            return "over" if len(line[0].text) > 1 and len(line[2].text) > 1 and line[2].text != "10" else None
        scored = labels & self._lexicon.cue("scores") and line[2].text in ("4", "10", "15")
        return "out of" if scored else None

    def _is_unit(self, line: Line, at: int) -> bool:
        if line[at].key in self._lexicon.units or (line[at].joined and line[at].text in ("'", "%")):
            return True
        sense, _ = self._lexicon.look_up(line.moved(at))
        return sense is not None and sense.is_unit

    def _word(self, line: Line) -> tuple[str, int]:
        key = line[0].key
        dot = line.is_dot(1)
        if key == "x" and line[1].is_number:
            sized = line[-1].is_number or (line[-2].is_number and (line[-1].key in self._lexicon.cue("lengths")))
            if sized or (line[-2].is_number and line[-1].text == "'"):
                return "by", 1
            if line[-1].is_word and len(line[1].text) == 1 and not (line[2].joined and line[2].is_word):
                return "times", 1
        if key in self._lexicon.directions and self._points(line, 1 + dot):
            return self._lexicon.directions[key], 1 + dot
        if len(key) == 1:
            return self._letter(line)
        return (spell(key) if self._is_initials(line) else key if line[0].text.isupper() else line[0].text), 1

    def _points(self, line: Line, following: int) -> bool:
        """Whether N or SW is surely a direction, unlike the letters of "E St", "Avenue S", "E-12" and "John W Lee"."""
        lexicon, before, after = self._lexicon, line[-1], line[following]
        cue, around = lexicon.cue, lexicon.surroundings
        if before.text in ("'", '"', "°") or (before.is_number and "." in before.text):
            return True
        if after.is_number and after.joined:
            return False
        if len(line[0].text) == 1:
            initials = line[1].text == "." and line[2].joined and line[2].is_word
            inside_a_word = line[0].joined and before.text not in ("(", ",", ":", ";", "@", "&")
            if inside_a_word or initials or (after.joined and after.text == "-"):
                return False
        if after.key in cue("compass") or len(line[0].text) > 2:
            return before.key not in cue("lettered") or after.key == "of"
        if len(line[0].text) == 1:
            at = -2 if before.text == "." else -1
            named = around.is_name(line[at - 1]) or (line[at - 1].joined and line[at - 2].is_number)
            named = named and line[at - 1].key not in (*lexicon.directions, *cue("road_owners"))
            if line[at].key in cue("lettered") and not (line[at].key in cue("avenues") and named):
                return False
            if after.key in lexicon.roads and not around.road_begins(line, following):
                return False
        if before.key in cue("bearings"):
            return line.field not in cue("patient") or not after.is_word
        if before.key in lexicon.roads or (before.key in cue("lengths") and line[-2].is_number):
            return True
        numbered_street = after.is_number and line[following + 1].joined and line[following + 1].key in _ENDINGS
        if (
            (numbered_street and line.field not in cue("patient"))
            or around.road_begins(line, following)
            or line.field == "wind"
        ):
            return True
        if line.field in cue("patient"):
            return False
        if len(line[0].text) == 2:
            is_a_state = line[0].key == "ne" and (around.is_name(before) or before.text == ",")
            return not is_a_state or around.is_name(after)
        if before.is_number and line[-2 - (line[-2].text == "-")].key in cue("routes"):
            return True
        return line.field in cue("place") and around.is_name(after) and not around.is_name(before)

    def _letter(self, line: Line) -> tuple[str, int]:
        """A voice reads a lone A as the article, so the letter gets its radio name."""
        count = 1
        while line[2 * count - 1].text == "." and line[2 * count].joined and len(line[2 * count].key) == 1:
            if not line[2 * count].is_word:
                break
            count += 1
        if count > 1:
            return spell("".join(line[2 * at].key for at in range(count))), 2 * count - 1 + line.is_dot(2 * count - 1)
        if line[0].key != "a":
            return line[0].text.upper(), 1
        after = line[1]
        road = after.key in self._lexicon.roads or (
            line[-1].key in self._lexicon.cue("lettered") and line[0].text == "A"
        )
        article = (after.is_word or after.is_number) and not after.joined and not line[0].joined
        if line[0].text == "A":
            shouted = after.text.isupper() or after.is_number or not line[-1].is_word
            article = article and shouted and not road and after.key not in self._lexicon.joining
        return ("a" if article else "Alpha"), 1

    def _is_initials(self, line: Line) -> bool:
        token = line[0]
        in_an_id = (line[1].is_number and line[1].joined) or (line[-1].is_number and token.joined)
        if token.key in self._lexicon.spelled:
            return True
        if re.fullmatch("[b-df-hj-np-tv-xz]{2,6}", token.key):  # in any case: a voice would invent a word
            return token.key not in self._lexicon.not_spelled
        if not (token.text.isupper() and token.text.isascii() and token.text.isalpha()):
            return False
        if len(token.key) <= 2:
            return in_an_id or token.key not in self._lexicon.not_spelled
        sayable = token.key in self._lexicon.not_spelled or _SAYABLE.fullmatch(token.key[: _LONGEST_INITIALS + 1])
        return len(token.key) <= _LONGEST_INITIALS and not sayable

    def _sign(self, line: Line) -> str:
        sign, before, after = line[0].text, line[-1], line[1]
        if sign in ("'", '"') and before.is_number and line[0].joined:
            in_degrees = any(line[-back].text == "°" for back in range(2, 5))
            return ("minutes" if in_degrees else "feet") if sign == "'" else ("seconds" if in_degrees else "inches")
        opens = not line[0].joined or before.text in ("(", ",", ";", "/")
        if sign in "-?" and opens and after.joined and after.key in self._lexicon.cue("findings"):
            return "minus" if sign == "-" else "query"  # "-LOC" is no loss of consciousness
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


def _quantity(number: str) -> str:
    return cardinal(int(number)) if number.isdigit() and len(number) <= 3 else digits(number)


def _ordinal_ending(number: str) -> str:
    return "th" if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")


def _one_stop(stops: re.Match[str]) -> str:
    return "?" if "?" in stops[0] else "." if "." in stops[0] else ","

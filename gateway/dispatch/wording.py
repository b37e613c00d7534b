"""What a call-taker's free text says, as far as a county's rules ask."""

import re

_DENIED = re.compile(r"\b(?:no|not|non|without|denie|negative)(?: (?:a|an|any|for|of|sign|known|apparent|actual))*$")

_FEET_IN = {"f": 1.0, "'": 1.0, "y": 3.0, "m": 3.281}
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SPELLED = {"five": 5, "ten": 10, "twelve": 12, "fifteen": 15, "a hundred": 100, "one hundred": 100} | {
    f"{tens} {unit}".strip(): 20 + 10 * ten + one
    for ten, tens in enumerate(_TENS)
    for one, unit in enumerate(("", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"))
}
_NUMBER = rf"\d,\d{{3}}|\d{{1,4}}(?:\.\d+)?|{'|'.join(sorted(_SPELLED, key=len, reverse=True)).replace(' ', '[ -]')}"
_LENGTH = re.compile(
    r"(?P<roughly>(?:\b(?:about|abt|approx\w*|appx|aprox|apx|around|est\w*|poss\w*|maybe|roughly|nearly|almost|some"
    r"|at least|between)\.? ?|~ ?){0,2})"
    r"(?:(?P<over>\b(?:over|more than|greater than|in excess of) |> ?)|(?P<under>\b(?:under|less than|up to) |< ?))?"
    rf"(?<![\w./])(?:(?P<low>{_NUMBER})(?: ?(?:ft|feet|'))? ?(?:(?<!ty)-|to|or|and|/) ?)?"
    rf"(?P<high>{_NUMBER})(?P<plus> ?\+)?"
    r"[ -]?(?P<unit>ft|feet|foot|'|yds?|yards?|meters?|metres?|mtrs?|m)(?![a-z']|/o)(?P<more>\+| or more)?\.?",
    re.IGNORECASE | re.ASCII,
)
_PERSON = r"pt|patient|victim|man|woman|male|female|child|boy|girl|person|worker|climber|hiker|yo[mf]?|old|\d+ ?[mf]"
_HIGH = (
    r"(?:roof|rooftop|ladder|scaffold|scaffolding|cliff|bluff|ledge|balcony|deck|window|bridge|overpass|tree|treestand"
    r"|stand|tower|pole|wall|building|bldg|silo|platform|lift|chairlift|crane|embankment|ravine|shaft|well|waterfall"
    r"|rock|loft|floor|story|height|drop)s?"
)
_FALL = re.compile(
    rf"\b(?:fell|fallen|falling|fall(?! (?:creek|crk|river|city|risk)\b))\b|(?:^|\b(?:{_PERSON}) )falls\b"
)
_NOT_A_PERSONS = re.compile(
    r"\b(?:no|not|denies|denied|without|almost|nearly|near"
    r"|(?<!from )(?<!off )(?<!of )(?<!a )(?:tree|limb|branch|rock|boulder|log|pole|beam|load|object|debris)s?)"
    r"(?: (?:a|any|has|had|that))? $"
)
# Between the fall and the length, these turn to where the patient lies, or to something else that has a length.
_OTHER_SUBJECT = re.compile(
    r"\b(?:is|found|located|lying|lz|elev\w*|alt\w*|wires|hoist|rope|needs?|access|carry|walked|crawled|dragged|thrown)\b"
)
_LOW = re.compile(r"\b(?:standing|ground level|bed|chair|wheelchair|toilet|bike|bicycle|horse|atv)\b")
_LEADS_IN = re.compile(
    rf"(?:^|[,;:(=/-]|\b(?:from|off|of|down|into|then|another|ht|{_HIGH}|{_PERSON}|injury|inj)\b)(?: an?| the)? ?$"
    r"|^ (?:from|off|through|thru|out of)(?: (?!at |in |on |by |near )[a-z]+){1,3} $"
)
_NO_HEIGHT = re.compile(
    r" ?(?:\d{1,2}(?:\"|''| ?in\b)|(?:away|ago|tall|long|wide|of|past|behind|before|beyond|inside|ahead|back from"
    r"|across|along|apart|out(?! of)|in from|in(?:to)? the woods|[nsew]/o|[ns][ew]|[nse]|w of"
    r"|(?:north|south|east|west)\w*|elev\w*|msl|level|rope|hoist|line|cable|carry|lz"
    r"|boat|sailboat|vessel|trailer|truck|rv|motorhome|(?:up|down)stream"
    r"|(?:up|down) (?:the )?(?:road|rd|trail|street|driveway|path|hall\w*|beach))\b)"
)
_GROUND = (
    r"(?:road|rd|roadway|hwy|highway|street|st|ave|trail|trailhead|path|driveway|lot|gate|entrance|door|house|home"
    r"|residence|car|vehicle|veh|shore|camp|lz|intersection|summit|top|bottom|base|here|scene)"
)
_TALLEST_IN_BARE_METERS = 30
_YOUNGEST_AGE_AFTER_FELL = 16
_REACH = 60


def _words(text: str) -> list[str]:
    plain = re.sub(r"\b(?:v|versus|against)\b", "vs", text.casefold())
    return [word.removesuffix("s") if len(word) > 3 else word for word in re.findall(r"[^\W_]+", plain)]


def mentions(text: str, phrases: tuple[str, ...]) -> bool:
    """Whether one of the phrases stands in the text as whole words, singular or plural, and is not denied."""
    wanted = [_words(phrase) for phrase in phrases]
    for clause in map(_words, re.split(r"[,;:.()]| - ", re.sub(r"(?i)\b(vs?)\.", r"\1", text))):
        for start in range(len(clause)):
            said = any(phrase and clause[start : start + len(phrase)] == phrase for phrase in wanted)
            if said and not _DENIED.search(" ".join(clause[max(0, start - 4) : start])):
                return True
    return False


def fall_feet(text: str) -> float | None:
    """The height that someone fell, as in "fell 30 ft" or "10 m fall", or None where a length may be anything else.

    A range counts as its top, and "over 20 ft" as 21.
    """
    text = " ".join(text.translate(str.maketrans("’′–—", "''--")).split())
    heights = []
    for length in _LENGTH.finditer(text):
        before = text[max(0, length.start() - _REACH) : length.start()].lower()
        after = text[length.end() : length.end() + _REACH].lower()
        if not length["under"] and _is_a_height(length, before, after):
            high = length["high"].lower().replace("-", " ").replace(",", "")
            feet = float(_SPELLED.get(high, high)) * _FEET_IN[length["unit"][0].lower()]
            heights.append((feet + any(length.group("over", "plus", "more")), bool(re.match(rf" ?{_HIGH}\b", after))))
    # "Fell 6 ft from a 30 ft ladder": what was fallen from counts only where nothing better is known.
    return max([feet for feet, of_a_thing in heights if not of_a_thing] or [feet for feet, _ in heights], default=None)


def _is_a_height(length: re.Match[str], before: str, after: str) -> bool:
    bare = length["unit"].lower() == "m"  # "82M" is a man's age, and "30m" may be minutes
    if bare and (not length["high"][0].isdigit() or float(length["high"].replace(",", "")) > _TALLEST_IN_BARE_METERS):
        return False
    if re.match(r" ?(?:vertical |free ?)?fall\b(?! (?:creek|crk|river))", after):
        return not _NOT_A_PERSONS.search(before) and (not bare or length[0].endswith(" m") or "." in length["high"])
    falls = list(_FALL.finditer(before))
    if not falls or _NOT_A_PERSONS.search(before[: falls[-1].start()]):
        return False
    gap = before[falls[-1].end() :]
    if _OTHER_SUBJECT.search(gap) or not _LEADS_IN.search(gap) or _NO_HEIGHT.match(after):
        return False
    direct = gap.strip() in ("of", "from") or (not gap.strip() and not falls[-1][0].endswith("fall"))
    if source := re.match(r" ?(?:from|frm|fm|off|below|above|up(?= )|out of)\b((?: [\w']+){0,4})", after):
        named = re.search(rf"\b(?:({_HIGH})|{_GROUND})\b", source[1].replace("top of", ""))
        if not (named[1] if named else direct):
            return False
    if _LOW.search(gap) and not re.match(r" ?(?:down|into)\b", after):
        return False
    if not bare or "." in length["high"]:
        return True
    worded = (
        length["unit"] == "m" or length["roughly"] or gap.strip() or re.match(r" ?(?:from|off|down|into|onto)\b", after)
    )
    return direct and bool(worded or int(length["high"]) < _YOUNGEST_AGE_AFTER_FELL)

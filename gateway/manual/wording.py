"""The reference to what the gateway says and understands: prompts, and the grammar's lists."""

import html
import re
from pathlib import Path

from gateway.config.prompts import REQUIRED, values_in
from gateway.files import read_toml, shipped
from gateway.manual.pages import Entry, Page, Section
from gateway.manual.source import opening_comment

_PROMPTS = """\
Each entry is shown in its shipped wording. A center's own is checked at the start: it can use `center` and the values
listed here, and cannot leave out those in bold, since a promise rests on their being said. A question that you
reword is always asked in your words, unless you reword its `_short` form too."""
_GRAMMARS = """\
The lists of phrases that a file in the folder `center.grammars` can change, with `add` and `remove` under the list's
name. Each is shown with the start of its first phrase."""
_NOTATION = """\
- `(a | b)` is one of them. A `|` outside brackets separates whole phrases.
- `[a]` may be there or not.
- `{we}` is a term from `terms.toml`.
- `#` is a number, and `*` a word that is in no list.
- `<aircraft>` is the name of the aircraft that was asked for, and `<other>` that of any other.

Case and contractions do not matter. A phrase does not reach across punctuation, except in `machine.*`. `remove` takes
plain words, one wording at a time. A center cannot change `terms.toml`, `words.toml` or `examples.toml`.

An unknown list, a broken phrase or a removal that matches nothing stops the start. So does a phrase that holds a
refusal, a doubt or a `*` and is added to a list that can make a yes."""
_SHOWN_OF_A_PHRASE = 110


def prompts() -> Page:
    sections = []
    for path in sorted(shipped("prompts").glob("*.toml")):
        templates = read_toml(path)
        if all(isinstance(each, str) for each in templates.values()):
            entries = [_prompt(name, source, REQUIRED.get(path.name, {})) for name, source in templates.items()]
            sections.append(Section(f"`{path.name}`", opening_comment(path), ("Name", "Values", "Wording"), entries))
    return Page("prompts.md", "Prompts", _PROMPTS, sections)


def _prompt(name: str, source: str, required: dict[str, set[str]]) -> Entry:
    values = [f"**`{each}`**" if each in required.get(name, ()) else f"`{each}`" for each in sorted(values_in(source))]
    return Entry(name, "<br>".join(map(_verbatim, source.strip().splitlines())), (", ".join(values),))


def grammars() -> Page:
    sections = [
        Section(f"`{path.name}`", _as_prose(opening_comment(path)), ("List", "Holds"), entries)
        for path in sorted(shipped("grammars").glob("*.toml"))
        if (entries := _lists(path))
    ]
    return Page("grammars.md", "Phrase lists", _GRAMMARS, [Section("Notation", _NOTATION), *sections])


def _lists(path: Path) -> list[Entry]:
    entries, content = [], read_toml(path)
    for comment, name in re.findall(r"(?m)((?:^#.*\n)*)^\[([\w.]+)\]$", path.read_text(encoding="utf-8")):
        table = content
        for part in name.split("."):
            table = table[part]
        if phrases := table.get("phrases"):
            first = phrases[0][:_SHOWN_OF_A_PHRASE] + "…" * (len(phrases[0]) > _SHOWN_OF_A_PHRASE)
            about = _as_prose(re.sub(r"(?m)^# ?", "", comment))
            entries.append(Entry(name, "<br>".join(filter(None, [about, f"<samp>{_verbatim(first)}</samp>"]))))
    return entries


def _as_prose(comment: str) -> str:
    return re.sub(r"\[([\w.*]+)\]|(<\w+>)", lambda found: f"`{found[1] or found[2]}`", comment)


def _verbatim(text: str) -> str:
    """Nothing in it is left for Markdown to read."""
    return re.sub(r"[][\\`*_{}|]", lambda found: f"&#{ord(found[0])};", html.escape(text, quote=False))

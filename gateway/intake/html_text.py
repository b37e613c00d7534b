"""The text of an HTML page, with its lines as a reader would see them."""

import re
from html.parser import HTMLParser

_BLOCKS = re.compile(
    r"p|div|tr|li|dt|dd|h[1-6]|pre|table|[uod]l|hr|blockquote|section|article|header|footer|center|address|caption"
)
_HIDDEN = ("style", "script", "title", "xml")
_LOOKS_LIKE_HTML = re.compile(r"(?i)<(?:html|body|br|div|p|pre|table)(?:\s[^<>]{0,200})?/?>")


def is_html(text: str) -> bool:
    return _LOOKS_LIKE_HTML.search(text) is not None


def html_text(html: str) -> str:
    reader = _Reader()
    # A tag or a comment that never closes would make the parser search the rest again at each one.
    html = re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", html)
    reader.feed(re.sub(r"<(?![/A-Za-z][^<>]*>)(?:[!?][^<>]*>)?", lambda found: "&lt;" * (found[0] == "<"), html))
    reader.close()
    reader.end_line()
    return "\n".join(reader.lines)


class _Reader(HTMLParser):
    """A table's cells are parted by tabs. A link's address is kept, since a map link has the position there."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._line: list[str] = []
        self._hidden = self._preformatted = self._in_cell = False
        self._cells: list[str] = []
        self._titles: list[str] = []
        self._link = ""

    def end_line(self, *, even_if_blank: bool = False) -> None:
        text = "".join(self._line)
        if not self._preformatted:
            text = "\t".join(" ".join(filter(None, cell.split(" "))) for cell in text.split("\t")).strip("\t")
        if text.strip(" \t") or even_if_blank:
            self.lines.append(text)
        self._line = []

    def _end_row(self) -> None:
        """A row of titles gives its labels to the rows below it."""
        cells = [cell.strip(" :") for cell in "".join(self._line).split("\t")[1:]]
        is_list = [title.casefold() for title in self._titles[1:]] in (["value"], ["details"], ["data"])
        if len(cells) > 1 and self._cells == ["th"] * len(cells):
            self._titles, self._line = cells, []
        elif self._titles and not is_list and self._cells == ["td"] * len(cells) == ["td"] * len(self._titles):
            self.lines += [f"{title}: {cell}" for title, cell in zip(self._titles, cells, strict=True)]
            self._line = []
        self._cells, self._in_cell = [], False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._hidden = tag in _HIDDEN
        if tag in ("tr", "table"):
            self._end_row()
            self._titles = [] if tag == "table" else self._titles
        if tag in ("td", "th"):
            self._line.append("\t")
            self._cells.append(tag)
            self._in_cell = True
        elif tag == "br":
            self.end_line(even_if_blank=True)
        elif _BLOCKS.fullmatch(tag) and not (self._in_cell and tag in ("p", "div") and self._cell_is_empty()):
            self.end_line(even_if_blank=tag == "hr")
        style = dict(attrs).get("style") or ""
        self._preformatted |= tag == "pre" or re.search(r"white-space: ?pre", style) is not None
        if tag == "a":
            self._link = dict(attrs).get("href") or ""

    def _cell_is_empty(self) -> bool:
        return self._line[-1:] == ["\t"] or (self._line[-2:-1] == ["\t"] and not self._line[-1].strip())

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if tag == "a" and re.match("(?i)https?:|geo:", self._link):
            self._line.append(f" {self._link} ")
        elif tag == "dt" and not "".join(self._line).rstrip().endswith(":"):
            self._line.append(":")
        elif tag in ("tr", "table"):
            self._end_row()
        if _BLOCKS.fullmatch(tag) and not (self._in_cell and tag in ("p", "div")):
            self.end_line()
            self._preformatted = False

    def handle_data(self, data: str) -> None:
        if self._hidden:
            return
        first, *others = data.split("\n") if self._preformatted else [re.sub(r"[ \t\r\n]+", " ", data)]
        self._line.append(first)
        for line in others:
            self.end_line(even_if_blank=True)
            self._line.append(line)

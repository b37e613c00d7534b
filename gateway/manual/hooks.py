"""MkDocs' hooks: they add the README and the reference to the written pages."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from gateway.manual import reference

_LINK = re.compile(r"\[([^][]*)\]\(([^():#\s]+)(#[^()\s]*)?\)")
# Maps of the theme's source, and the search's stemmers for other languages.
_UNUSED = re.compile(r"assets/(.*\.map$|javascripts/lunr/)")


def on_config(config: MkDocsConfig) -> None:
    [section] = [each["Reference"] for each in config.nav or () if "Reference" in each]
    section += [f"reference/{page.file}" for page in reference.pages()]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = (Path(config.config_file_path).parent / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme))
    for page in reference.pages():
        files.append(File.generated(config, f"reference/{page.file}", content=page.markdown))
    return Files(each for each in files if not _UNUSED.match(each.src_uri))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Pages are written to be read in the repository, whose links and tables work a little differently."""
    name = page.file.src_uri
    folder = f"docs/{posixpath.dirname(name)}"

    def relinked(link: re.Match[str]) -> str:
        """A link to a file that is not in the manual is left as its text."""
        target = posixpath.normpath(posixpath.join("" if name == "index.md" else folder, link[2]))
        target = "docs/index.md" if target == "README.md" else target
        if not target.startswith("docs/"):
            return link[1]
        return f"[{link[1]}]({posixpath.relpath(target, folder)}{link[3] or ''})"

    def with_plain_bars(line: str) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), line) if line.startswith("|") else line

    parts = re.split(r"(?ms)(^```.*?^```$)", markdown)
    parts[::2] = ["\n".join(map(with_plain_bars, _LINK.sub(relinked, each).split("\n"))) for each in parts[::2]]
    return "".join(parts)

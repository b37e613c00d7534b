"""`rotorcall manual`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.errors import InputError
from gateway.files import shipped


def run(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Write the manual as web pages, and print the first one's path. They need no network and no running gateway."""
    from mkdocs.commands.build import build  # here, so that `--help` does not wait for it
    from mkdocs.config import load_config

    docs = shipped("docs")
    if folder.resolve().is_relative_to(docs.resolve()):
        raise InputError(f"{folder}: is among the manual's own sources. Name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: is not empty. Name a new folder")  # MkDocs would clear it
        # Not strictly, since a dead link must not withhold the whole manual.
        build(load_config(str(docs.parent / "mkdocs.yml"), site_dir=str(folder.absolute()), strict=False))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from error
    print(folder / "index.html")

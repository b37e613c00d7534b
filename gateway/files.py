"""Finding the files that ship with Rotorcall, reading text however an editor saved it, and syncing to the disk."""

import codecs
import errno
import json
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gateway.errors import InputError

LARGEST_TEXT = 16 * 1024 * 1024
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped(folder: str) -> Path:
    """A data folder such as `prompts`: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


def cache_dir() -> Path:
    """Where downloaded models and the private Asterisk are kept."""
    if chosen := os.environ.get("ROTORCALL_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rotorcall"


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def decode(data: bytes, source: object) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with plain line ends. A legacy code page cannot be told for sure: refused."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" not in data:
        data = data[2:]  # some CADs put UTF-16's mark on UTF-8. Real UTF-16 has a zero byte in every ASCII character
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}: line {line} is not valid {encoding.upper()}; save the file as UTF-8") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    if len(data := read_bytes(path, LARGEST_TEXT + 1)) > LARGEST_TEXT:
        raise InputError(f"{path}: is over the limit of {LARGEST_TEXT} bytes")
    return decode(data, path)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        # A Windows path in double quotes is the usual cause of this one.
        hint = ". Write a path with / or in 'single quotes'" if re.search("escaped|hex value", str(error)) else ""
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from error
    except RecursionError as error:
        raise InputError(f"{path}: is nested too deeply") from error


def parse_json(data: bytes, source: object, convert: Mapping[str, Callable[[Any], Any]] | None = None) -> Any:
    """JSON in which no object repeats a key, since one of the two values would be lost unseen.

    The value of a key in `convert` is put through that function as soon as its object has been read.
    """

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{source}: {key}: is given twice")
            found[key] = convert[key](value) if convert and key in convert else value
        return found

    try:
        return json.loads(decode(data, source), object_pairs_hook=unique)
    except InputError:
        raise
    except RecursionError as error:
        raise InputError(f"{source}: is nested too deeply") from error
    except ValueError as error:
        raise InputError(f"{source}: is not valid JSON: {error}") from error

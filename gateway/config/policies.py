"""A county's policy: one of the shipped examples by name, or a center's own file."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gateway.config.zones import ZoneColumns, load_zones
from gateway.dispatch.policy import Policy
from gateway.errors import InputError, invalid
from gateway.files import read_toml, shipped


def policy_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in shipped("policies").glob("*.toml")))


def policy_path(name_or_path: str, base: Path = Path()) -> Path:
    if (name := name_or_path.strip().lower()) in policy_names():
        return shipped("policies") / f"{name}.toml"
    if (path := base / name_or_path).is_file():
        return path
    raise InputError(f"policy {name_or_path}: is neither a file nor one of {', '.join(policy_names())}")


def load_policy(name_or_path: str, base: Path = Path()) -> Policy:
    """A relative path is taken from `base`. A wrong file raises InputError naming the key."""
    path = policy_path(name_or_path, base)
    settings = read_toml(path)
    _take_file(settings, "roster", path)
    if "places" in settings:
        raise InputError(f"{path}: places: is the center's list; name it as center.places in the configuration")
    columns = _take_columns(settings, path)
    if zones := _take_file(settings, "zones", path):
        settings["zones"] = load_zones(zones, columns)
    try:
        return Policy.model_validate({"name": path.stem, "title": settings.get("name", path.stem), **settings})
    except ValidationError as error:
        raise invalid(path, error) from error


def example_roster(name_or_path: str, base: Path = Path()) -> Path | None:
    """The roster that the policy file names, if any."""
    path = policy_path(name_or_path, base)
    return _take_file(read_toml(path), "roster", path)


def _take_columns(settings: dict[str, Any], policy: Path) -> ZoneColumns | None:
    """Of `zones = { file = "...", name = "..." }`, leave the file's name in place and return the rest."""
    if not isinstance(table := settings.get("zones"), dict):
        return None
    settings["zones"] = table.pop("file", "")
    try:
        return ZoneColumns.model_validate(table)
    except ValidationError as error:
        raise invalid(f"{policy}: zones", error) from error


def _take_file(settings: dict[str, Any], key: str, policy: Path) -> Path | None:
    """Remove a key that names a file, and return that file. It lies relative to the policy."""
    name = settings.pop(key, None)
    if name is not None and (not isinstance(name, str) or not name.strip() or "\0" in name):
        raise InputError(f"{policy}: {key}: must be the name of a file")
    return policy.parent / name if name else None

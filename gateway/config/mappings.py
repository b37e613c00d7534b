"""Mapping files, which say where a CAD's own messages keep each field of a request."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pyproj import CRS
from pyproj.exceptions import CRSError

from gateway.config.fields import Table
from gateway.dispatch.cancellation import Cancellation, Role
from gateway.dispatch.request import Criteria, Request
from gateway.errors import InputError, invalid
from gateway.files import read_toml, shipped

LOCATION_FIELDS = ("description", "coordinates", "latitude", "longitude")
_FIELDS = {*Request.model_fields, *Criteria.model_fields, *LOCATION_FIELDS} - {"location", "criteria", "kind"}


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error}") from error
    return text


def _code_page(name: str) -> str:
    try:
        b"text".decode(name, errors="replace")
    except (LookupError, UnicodeError) as error:
        raise ValueError("is not the name of an encoding, such as windows-1252") from error
    return name


def _projection(name: str) -> str:
    try:
        if CRS(name).is_projected:
            return name
    except CRSError:
        pass
    raise ValueError("is not the name of a projected coordinate system, such as EPSG:2226")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Pattern = Annotated[str, AfterValidator(_pattern)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Source(Table):
    """Where to find a value. A path alone stands for `{ from = PATH }`. Of a list of sources, the first with a value is
    used."""

    model_config = ConfigDict(str_strip_whitespace=False)

    paths: Paths = Field((), alias="from")
    """A path, or several. In JSON and XML, names joined by `/` or `.`, without the root element, namespaces or list
    indexes; `@name` is an attribute. In a page, a label, `$body`, `$heading` (the lines above the first field) or
    `$remarks`. Also `$subject`, `$date` and `$name`: the mail's subject and date, and the file's name."""
    where: dict[str, Pattern] = Field(default_factory=dict)
    """Patterns that the other values of the same record must match. A missing value is empty."""
    pattern: Pattern | None = None
    """Keeps only what its first group matches."""
    before: Paths = ()
    """Paths whose first value is put in front, such as a place's name."""
    after: Paths = ()
    """Paths whose first value is put behind, such as the town."""
    join: str | None = None
    """Joins every value found. Without it, the first is used."""
    values: dict[str, str] = Field(default_factory=dict)
    """Translates codes. One that is translated to `""` counts as blank."""
    value: str | int | bool | None = None
    """A constant, in place of `from`."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, data: Any) -> Any:
        return {"from": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.paths) == (self.value is not None):
            raise ValueError("needs either from or value")
        return self


Sources = Annotated[tuple[Source, ...], BeforeValidator(_listed)]


class Rule(Table):
    """A test on a message. Of a list of rules, any one will do."""

    paths: Paths = Field(alias="from")
    """A path, or several, as in a [source](#source)."""
    where: dict[str, Pattern] = Field(default_factory=dict)
    """Patterns that the other values of the same record must match. A missing value is empty."""
    matches: Pattern
    """A regular expression, which ignores case. For cancelling and closing, `$body` leaves out remarks, and a match
    only there alerts a person."""
    unless: Pattern | None = None
    """One that must not match."""
    without: Annotated[tuple["Rule", ...], BeforeValidator(_listed)] = ()
    """Rules of which none may hold."""

    @property
    def all_paths(self) -> list[str]:
        return [*self.paths, *(path for each in self.without for path in each.all_paths)]


class Question(Rule):
    """A rule that puts a message to a person."""

    because: str = Field(min_length=1, max_length=200)
    """The reason that the person is given."""


class Mapping(Table):
    format: Literal["json", "xml", "page", "eido"]
    """What the CAD sends. It is not needed with `extends`."""
    encoding: Annotated[str, AfterValidator(_code_page)] | None = None
    """The code page of a message that is not Unicode. Without it such a message is refused, unless it is e-mail, or XML
    that declares one."""
    crs: Annotated[str, AfterValidator(_projection)] | None = None
    """The projection of positions in feet or meters, such as `EPSG:2226`. Without it, State Plane, UTM or Web Mercator
    is used with an alert if only one zone fits the service area, which is rare: California's zones share their
    numbers."""
    other_labels: tuple[str, ...] = ()
    """A page's unused labels. Any label ends the value before it, but in the middle of a line an unlisted one may leave
    its first words behind."""
    remark_labels: tuple[str, ...] = ()
    """The labels of free text, which runs to the next known label that begins a line or follows a semicolon. A label in
    or below it counts only if the page has no other."""
    layouts: tuple[Pattern, ...] = ()
    """Patterns for values that a page gives by their place. A named group is read as if it had that label."""
    words: dict[str, Pattern] = Field(default_factory=dict)
    """Patterns to use in others as `{name}`. They add to the shipped ones in `mappings/shared/words.toml`, such as
    `{aircraft}`."""
    unique_id: Sources = ()
    """Where to find CAD's own id for the incident. Without one, an incident is known by its number, and a message
    with an old number but another place and nature goes to a person."""
    sent_at: Sources = ()
    """Where to find when CAD wrote the message: ISO 8601, or digits from the year down. A message older than one
    already taken only fills in blanks. If it cancels, or would start calls, a person is alerted."""
    fields: dict[str, Sources]
    """Where to find any [field or criterion of a request](requests.md) but `kind`, which `standby` sets. `incident`,
    `agency` and `nature` are required. The location is `description`, `coordinates`, or `latitude` and `longitude`.
    A position may be in any usual notation, or a map link, also inside a mail filter's link. An unsigned west, swapped
    halves or degrees without their point are used if exactly one reading lies within `service_area_nm` of a base; with
    no bases, signs are taken as written. Of two positions over 200 m apart, the one under the scene's own label is
    used, with an alert. These are not used: `0, 0`, one half alone, one outside the service area, one that is cut or
    coarser than 200 m, the caller's, and one under an unknown label. In an update, the earlier position then stands."""
    aircraft: tuple[Rule, ...] = ()
    """The message concerns an aircraft. With no such rules, every message does. If an incident's later message no
    longer does, a person is alerted and the request goes on."""
    standby: tuple[Rule, ...] = ()
    """It asks for a stand-by."""
    cancelled: tuple[Rule, ...] = ()
    """It cancels the aircraft. A request that came another way is cancelled only if both its number and its place
    agree. Otherwise a person is alerted."""
    closed: tuple[Rule, ...] = ()
    """It closes the incident."""
    mentioned: tuple[Question, ...] = ()
    """It concerns no aircraft, but a person should see it."""
    doubtful: tuple[Question, ...] = ()
    """It would be a request, but goes to a person, and nobody is called."""
    caution: tuple[Question, ...] = ()
    """A person is alerted, and the message is acted on as well."""
    cancellation: dict[str, Sources] = Field(default_factory=dict)
    """Where to find the fields of the action `cancel`, so that a cancellation can be verified."""
    amends_as: Role = "dispatch"
    """The role in which the feed amends. Where the policy takes no amendments from it, a person is alerted."""

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for table, names, known in (
            ("fields", self.fields, _FIELDS),
            ("cancellation", self.cancellation, Cancellation.model_fields),
        ):
            if unknown := [name for name in names if name not in known]:
                raise ValueError(f"{table}.{unknown[0]}: is not one of {', '.join(sorted(known))}")
        if missing := [name for name in ("incident", "agency", "nature") if name not in self.fields]:
            raise ValueError(f"fields.{missing[0]}: is required")
        if not self.fields.keys() & set(LOCATION_FIELDS) or ("latitude" in self.fields) != ("longitude" in self.fields):
            raise ValueError("fields: needs description, coordinates, or both latitude and longitude")
        return self

    @model_validator(mode="after")
    def _words_fit(self) -> Self:
        for name, words in self.words.items():
            if re.compile(words).groups or re.match(r"\(\?[a-z]+\)", words):
                raise ValueError(
                    f"words.{name}: goes inside other patterns, so write a group as (?:...), with no flags"
                )
        return self

    @property
    def suffix(self) -> str:
        return {"page": "txt", "eido": "json"}.get(self.format, self.format)

    @property
    def field_paths(self) -> list[str]:
        sources = [*self.unique_id, *(each for listed in self.fields.values() for each in listed)]
        return [path for each in sources for path in (*each.paths, *each.before, *each.after)]

    @property
    def paths(self) -> list[str]:
        sources = [*self.sent_at, *(each for listed in self.cancellation.values() for each in listed)]
        questions = (*self.mentioned, *self.doubtful, *self.caution)
        rules = (*self.aircraft, *self.standby, *self.cancelled, *self.closed, *questions)
        others = [*(each.paths for each in sources), *(each.all_paths for each in rules)]
        return [*self.field_paths, *(path for paths in others for path in paths)]

    def spelled_out(self, pattern: str) -> str:
        """The pattern with each `{name}` replaced by the shipped words of that name, and this mapping's own."""

        def words(found: re.Match[str]) -> str:
            listed = [table[found[1]] for table in (self.words, _shipped_words()) if found[1] in table]
            return f"(?:{'|'.join(listed)})" if listed else found[0]

        return re.sub(r"\{([a-z_]+)\}", words, pattern)


@cache
def _shipped_words() -> dict[str, str]:
    return {name: "|".join(words) for name, words in read_toml(shipped("mappings") / "shared" / "words.toml").items()}


def mapping_names() -> list[str]:
    return sorted(path.stem for path in shipped("mappings").glob("*.toml"))


def mapping_path(name_or_path: str) -> Path:
    path = shipped("mappings") / f"{name_or_path}.toml" if name_or_path in mapping_names() else Path(name_or_path)
    if not path.exists():
        raise InputError(f"{name_or_path}: is neither a mapping file nor one of {', '.join(mapping_names())}")
    return path


def load_mapping(name_or_path: str) -> Mapping:
    path = mapping_path(name_or_path)
    return _validated(read_toml(path), path)


def parse_mapping(text: str, source: str) -> Mapping:
    try:
        return _validated(tomllib.loads(text), source)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {error}") from error


def _validated(content: dict[str, Any], source: object) -> Mapping:
    try:
        return Mapping.model_validate(_extended(content, source))
    except ValidationError as error:
        raise invalid(source, error) from error


def _extended(content: dict[str, Any], source: object) -> dict[str, Any]:
    """With the shipped mapping that it extends. Its own sources, labels and rules come first."""
    if "extends" not in content:
        return content
    own = dict(content)
    if (name := own.pop("extends")) not in mapping_names():
        raise InputError(f"{source}: extends: is not one of {', '.join(mapping_names())}")
    base = _extended(read_toml(mapping_path(name)), name)

    def both(mine: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
        return {key: _listed(mine[key]) + _listed(theirs[key]) for key in mine.keys() & theirs.keys()}

    merged = base | own
    for key in own.keys() & base.keys():
        if key in ("fields", "cancellation") and isinstance(own[key], dict):
            merged[key] = base[key] | own[key] | both(own[key], base[key])
        elif key == "words" and isinstance(own[key], dict):
            shared = {name: "|".join(map(str, words)) for name, words in both(own[key], base[key]).items()}
            merged[key] = base[key] | own[key] | shared
        elif key in ("unique_id", "sent_at") or isinstance(base[key], list):
            merged[key] = _listed(own[key]) + _listed(base[key])
    return merged

"""The reference to what a center and its CAD write: requests, policies, rosters, mappings and scenarios."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from pydantic import BaseModel

from gateway.config import places, rosters
from gateway.config.gis_layers import LARGEST_GIS_FILE
from gateway.config.mappings import Mapping as CadMapping
from gateway.config.mappings import Question, Rule, Source, mapping_names, mapping_path
from gateway.config.policies import policy_names, policy_path
from gateway.config.tables import LARGEST_FILE
from gateway.config.zones import ZoneColumns
from gateway.dispatch.conditions import Condition, Range
from gateway.dispatch.places import FARTHEST_LANDING_ZONE_NM, Place
from gateway.dispatch.policy import BEHAVIORS, Policy
from gateway.dispatch.request import Criteria, Request
from gateway.dispatch.roster import Aircraft
from gateway.drill import scenario
from gateway.files import read_toml
from gateway.manual import positions
from gateway.manual.models import HEADINGS, USUAL_LIMIT, Tables, default_of
from gateway.manual.pages import Entry, Page, Section, listed
from gateway.manual.source import field_docstring, opening_comment
from gateway.web.requests import NewRequest

_FIELDS = f"""\
An unknown field is refused by name. An optional field that is null or blank is absent. Line breaks and other control
characters become spaces. {USUAL_LIMIT}"""
_POLICY = f"""\
A policy is a TOML file. A wrong one is refused, naming the key. The entries of a list are counted from 0, so
`tier.1.order` is in the second `[[tier]]`. {USUAL_LIMIT}"""
_ZONES = f"""\
Polygons in GeoJSON, Esri JSON, KML, KMZ or a shapefile, zipped or not, of up to {LARGEST_GIS_FILE // 1_000_000} MB
unpacked. A point on a border is inside.

- Every layer is read, and projected coordinates are brought to WGS84. A closed line or a collection of polygons is one
  zone.
- Points and open lines, such as labels and roads, are passed over, unless one has a `kind` or `provider` and no polygon
  has its name.
- A ring that touches itself and parts that overlap are repaired. If that would change the area by over 1%, as with a
  bow tie, the file is refused.
- A network link, an XML entity and a projection that names a grid file are refused, so nothing else is opened.

Where the attributes have other names, or a projected file does not say its coordinate system, write
`zones = {{ file = "districts.zip", name = "DISTRICT" }}` with any of these:"""
_PHONE_NUMBERS = """\
Type them in any usual way: `(530) 555-0101`, `+1 530.555.0101`, `530-555-0101 ext. 104`. A number without a country
code is North American and needs its area code. The exception is 555-0100 to 555-0199, which are kept for fiction:
alone, these get area code 555, which reaches nobody.

These are refused: emergency and service numbers (911, the other N11 codes, 988, 112), 911 as an extension, premium-rate
numbers, two numbers in one cell, and a number that a spreadsheet has rounded to `5.30556E+09`."""
_SPREADSHEETS = f"""\
A file may hold {LARGEST_FILE // 1_000_000} MB. What cannot be read is refused with its row, its column and the cause.

- Text may be UTF-8, UTF-16 or UTF-32. Windows-1252, Mac Roman and code page 850 are read if every accent falls where
  one can.
- The separator may be a comma, tab, semicolon or bar. Decimal commas are read.
- Other columns are passed over and listed, but one that looks like a slip, such as `capabilites`, is refused.
- Titles above the headings, empty rows, repeated headings and `#` comments are passed over.
- `-`, `n/a` and `unknown` count as empty.
- Of a workbook, the one visible sheet that has the headings is read. A cell merged down a column counts for each row,
  and a formula needs its saved value.
- The console's CSV export puts an apostrophe before what a spreadsheet would run as a formula or strip of a zero. Such
  a cell is read without it.
- When the console saves a roster, other columns, titles and comments stay, and text becomes UTF-8. Nothing is saved if
  the file has changed since the page was opened."""
_BEHAVIORS = """\
The engine does these in every county. There is nothing to set, but `citations` can give each the county's rule id:"""
_COUNTIES = """\
They are **examples**, with invented rosters and zones: check one against the county's current policy. "Built in" means
that the engine does it in every county. A rule that *advises* never stops or reorders the calls. One that *activates*
decides what CAD is told about an incident, and only advises once a person has asked. Each rule's tests carry its id:
`pytest -k test_c1_` runs those of C1."""


def requests() -> Page:
    sections = [*Tables(is_toml=False).sections(NewRequest, "Fields", _FIELDS), *positions.sections()]
    return Page("requests.md", "A request's fields", "The body of `POST /v1/requests` is one JSON object.", sections)


def policy() -> Page:
    def text(name: str) -> Entry:
        return Entry(name, field_docstring(Policy, name), ("text", ""))

    instead = {"name": text("name"), "title": text("title"), "zones": text("zones"), "places": None}
    tables = Tables({Condition: "Condition", Range: "Range"}, like=[Request, Criteria], instead=instead)
    plain, *lists = tables.sections(Policy, "Plain keys", "They must stand above the first `[table]`.")
    roster = Entry("roster", "The roster that `rotorcall plan` uses by default, beside the policy.", ("text", ""))
    sections = [
        replace(plain, entries=[*plain.entries, roster]),
        *lists,
        *tables.shared_sections(),
        Section("Zones", _ZONES, HEADINGS, Tables().flattened(ZoneColumns)),
        Section("Built-in behaviors", f"{_BEHAVIORS} {listed(BEHAVIORS)}."),
    ]
    return Page("policy.md", "Policy keys", _POLICY, sections)


def counties() -> Page:
    sections = []
    for name in policy_names():
        rules = re.findall(r"(?m)^([A-Z]\d+): (.*(?:\n +.*)*)", opening_comment(policy_path(name)))
        title = read_toml(policy_path(name))["title"]
        sections.append(Section(f"`{name}`", f"After {title}.", ("Id", "Rule"), [Entry(*each) for each in rules]))
    return Page("counties.md", "Shipped policies", _COUNTIES, sections)


def roster() -> Page:
    headings = ("Column", "Values", "Default", "Other headings", "Meaning")
    aircraft = _columns(Aircraft, rosters.COLUMNS, rosters.COLUMN_FIELDS, rosters.COLUMN_DESCRIPTIONS, rosters.REQUIRED)
    listed_places = _columns(Place, places.COLUMNS, places.COLUMN_FIELDS, places.COLUMN_DESCRIPTIONS, ("name", "kind"))
    of_aircraft = (
        f"The file of `center.roster`, with up to {rosters.MOST_AIRCRAFT:,} rows. An older roster may use one of "
        f"{listed(rosters.LENIENT)} for something else, so such a cell that cannot be read only gives a warning."
    )
    of_places = (
        f"The landing zones and hospitals of `center.places`, with up to {places.MOST_PLACES:,} rows. A landing zone "
        f"more than {FARTHEST_LANDING_ZONE_NM} nm from the scene is taken for another of the same name, and the "
        "coordinator is advised."
    )
    sections = [
        Section("Aircraft", of_aircraft, headings, aircraft, description_first=True),
        Section("Places", of_places, headings, listed_places, description_first=True),
        Section("Phone numbers", _PHONE_NUMBERS),
        Section("Files as spreadsheets save them", _SPREADSHEETS),
    ]
    introduction = f"Each is CSV, TSV or xlsx. Headings may have any case, spacing and order. {USUAL_LIMIT}"
    return Page("roster.md", "Roster and places", introduction, sections)


def _columns(
    model: type[BaseModel],
    columns: Mapping[str, str],
    fields: Mapping[str, str],
    descriptions: Mapping[str, str],
    required: Collection[str],
) -> list[Entry]:
    entries = []
    for column, others in columns.items():
        name = fields.get(column, column)
        values = default = ""
        if info := model.model_fields.get(name):
            values = Tables().values(info.annotation, info.metadata).replace("true or false", "`yes`, `no`")
            default = default_of(info).replace("true", "yes").replace("false", "no").replace("required", "")
        details = (values, "required" if column in required else default, listed(others.split()))
        entries.append(Entry(column, descriptions.get(column) or field_docstring(model, name), details))
    return entries


def mappings() -> Page:
    tables = Tables({Source: "Source", Rule: "Rule", Question: "Question"})
    keys, *more = tables.sections(CadMapping, "Keys", "A list of one source or path needs no brackets.")
    extends = Entry("extends", "A shipped mapping to add to. Your sources, labels and rules come first.", ("text", ""))
    shipped = [Entry(name, re.split(r"\.\s|:\n", opening_comment(mapping_path(name)))[0]) for name in mapping_names()]
    sections = [
        replace(keys, entries=[extends, *keys.entries]),
        *more,
        *tables.shared_sections(),
        Section("Shipped mappings", "Extend one, and try it on real samples.", ("Name", "Reads"), shipped),
    ]
    introduction = "A mapping is a TOML file that says where a CAD's own messages keep each field of a request."
    return Page("mappings.md", "Mapping keys", introduction, sections)


def scenarios() -> Page:
    def instead(name: str, values: str) -> Entry:
        return Entry(name, field_docstring(scenario.Scenario, name), (values, ""))

    tables = Tables(instead={"timing": instead("timing", "table"), "roster": instead("roster", "path")})
    steps = [Entry(verb, does, (takes if form else "",)) for verb, ((form, takes), does) in scenario.STEPS.items()]
    shipped = [
        Entry(name, read_toml(scenario.FOLDER / f"{name}.toml").get("about", "")) for name in scenario.scenario_names()
    ]
    sections = [
        Section("Shipped scenarios", "`rotorcall demo --scenario NAME` plays one.", ("Name", "What happens"), shipped),
        *tables.sections(scenario.Scenario, "Keys", "They stand above the first table."),
        Section("Steps", "A step is a verb and its argument, as in `press 1`.", ("Verb", "Takes", "Does"), steps),
    ]
    return Page("scenarios.md", "Scenarios", "A scenario is a TOML file that says what happens in a drill.", sections)

"""Every supported interface of the first release is a subset of today's."""

import copy
import json

import pytest

from gateway.config.mappings import load_mapping
from gateway.config.policies import load_policy
from gateway.config.rosters import load_roster
from gateway.drill.scenario import load_scenario
from tests.compat.interfaces import declared, differences, lost
from tests.compat.released_site import HERE, unpack
from tests.compat.tour import tour

RELEASED = json.loads((HERE / "released.json").read_text())
TOURED = ("openapi", "responses", "webhooks", "metrics")
GONE = object()


def test_settings_files_prompts_grammars_and_commands_are_kept():
    today = declared()
    assert set(today) == set(RELEASED) - set(TOURED)
    assert [each for part in today for each in lost(part, RELEASED, today)] == []


async def test_routes_responses_webhooks_and_metrics_are_kept(tmp_path):
    site = unpack(tmp_path)
    async with site.serving() as running:
        today = await tour(running, site.facts)
    assert [each for part in TOURED for each in lost(part, RELEASED, today)] == []
    assert list((site.folder / "outcomes").iterdir()), "the released outcome template wrote nothing"


@pytest.mark.parametrize(
    ("pattern", "load", "count"),
    [
        ("policies/*.toml", load_policy, 5),
        ("mappings/*.toml", load_mapping, 2),
        ("scenarios/*.toml", load_scenario, 16),
        ("*/*.csv", load_roster, 8),
    ],
)
def test_a_centers_copies_of_the_released_files_load(tmp_path, pattern, load, count):
    files = list(unpack(tmp_path).folder.glob(pattern))
    assert len([load(each if each.suffix == ".csv" else str(each)) for each in files]) == count


REQUEST = "openapi|components|schemas|Request"
LIST = "openapi|paths|/v1/requests|get|parameters"


@pytest.mark.parametrize(
    ("where", "value", "complaint"),
    [
        ("openapi|paths|/v1/reload", GONE, "POST /v1/reload is gone"),
        ("openapi|paths|/v1/requests|post|responses|202", GONE, "202 is gone"),
        (LIST, [], "query limit is gone"),
        (LIST, [{"in": "query", "name": "county", "required": True, "schema": {}}], "now needs query county"),
        (f"{REQUEST}|properties|hazards", GONE, "hazards is gone"),
        (f"{REQUEST}|required", ["hazards"], "now needs hazards"),
        (f"{REQUEST}|properties|kind", {"type": "string", "enum": ["response"]}, "kind refuses standby"),
        (f"{REQUEST}|properties|incident", {"type": "integer"}, "incident is no longer string"),
        (f"{REQUEST}|properties|incident|maxLength", 3, "incident has a stricter maxLength"),
        (f"{REQUEST}|properties|incident|pattern", "^1", "incident has another pattern"),
        ("settings|$defs|Timing|properties|ring_seconds", GONE, "timing ring_seconds is gone"),
        ("settings|$defs|Timing|properties|ring_seconds|minimum", 5, "stricter minimum"),
        ("settings|$defs|Feed|required", ["folder"], "feed[] now needs folder"),
        ("secrets|properties|api_key", GONE, "api_key is gone"),
        ("policy|properties|tier", GONE, "tier is gone"),
        ("scenario|properties|call_in", GONE, "call_in is gone"),
        ("commands|rotorcall keys revoke", GONE, "rotorcall keys revoke is gone"),
        ("commands|rotorcall demo|properties|--once", GONE, "rotorcall demo --once is gone"),
        ("commands|rotorcall demo|properties|--once|type", "value", "--once is no longer flag"),
        ("commands|rotorcall serve|required", ["--config"], "now needs --config"),
        *(
            (entry, GONE, entry.partition("|")[2])
            for entry in (
                "responses|a request.assignments[].eta_minutes: number",
                "responses|POST /v1/requests/{}/cancel 200.ruling.verdict",
                "webhooks|turndown.carried",
                "webhooks|assignment.made.data.origin",
                "metrics|rotorcall_attempts_total{outcome}",
                "prompts|calls.toml gate",
                "prompts|texts.toml offer is given code",
                "grammars|accept",
                "shipped|policies/kern.toml",
            )
        ),
    ],
)
def test_each_kind_of_break_is_found(where, value, complaint):
    part, *path = where.split("|")
    broken = holder = copy.deepcopy(RELEASED[part])
    for key in path[:-1]:
        holder = holder[key]
    if value is not GONE:
        holder[path[-1]] = value
    elif isinstance(holder, list):
        holder.remove(path[-1])
    else:
        del holder[path[-1]]
    assert complaint in "\n".join(lost(part, RELEASED, {part: broken}))


def test_a_reply_may_gain_fields_but_not_lose_or_change_one():
    old = {"attempts": [{"eta": 18, "by": None}]}
    assert differences(old, {"attempts": [{"eta": 18, "by": None, "new": 1}]}) == []
    for attempts in ([], [{"eta": 18}], [{"eta": 19, "by": None}]):
        assert differences(old, {"attempts": attempts})

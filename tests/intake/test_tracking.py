"""What a run of messages does to the requests: their order, their identity, and what a person is asked."""

import itertools

import pytest
from sqlalchemy import null, select, update

from gateway.store.feeds import feed_incidents
from tests.calls.lab import eventually
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST
from tests.intake.samples import PAGE, call, mail
from tests.intake.test_feeds import PAGES, XML

CLEARED = (("Helicopter", "2026-12-24T10:55:00"),)
CANCELLED = "<CanceledFlag>true</CanceledFlag>"
OTHER_PAGE = "Incident #: 26-004817\nType: Fall\nAddress: 9 Ridge Rd\nGPS: 39.500, -121.400\n"


def at(second):
    return f"231_202612241026{second:02}00.xml"


def latitude(mission):
    return mission.request.location.coordinates and mission.request.location.coordinates.latitude


async def test_a_bad_position_is_a_request_in_words_and_an_alert_and_the_good_one_amends_it(start):
    async with start(XML) as site:
        assert [await site.send(call(latitude="0")) for _ in range(2)] == ["requested", "unchanged"]
        [question] = site.questions
        assert ("position was not used" in question, latitude(site.missions[0]), len(site.dialed)) == (True, None, 1)
        assert await site.send(call()) == "amended"
        await site.send(call(latitude="12.345"))
        assert (latitude(site.missions[0]), "from the nearest aircraft" in site.questions[-1]) == (39.219, True)


@both_databases
async def test_exports_count_in_the_order_of_their_own_times(start):
    async with start(XML) as site:
        exports = [(5, "39.219"), (10, "39.250"), (15, "39.300")]
        for number, order in enumerate(itertools.permutations(exports)):
            for second, north in order:
                await site.send(call(call_id=f"90{number}", latitude=north), file=at(second))
        assert [latitude(each) for each in site.missions] == [39.3] * 6


async def test_a_folder_gives_each_file_its_name_and_a_mail_has_its_date(start, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    async with start(XML + 'folder = "drop"\n' + PAGES.replace('"cad"', '"pages"')) as site:
        for second, north in ((10, "39.300"), (5, "39.219")):
            (drop / at(second)).write_text(call(latitude=north))
            await eventually((drop / "done" / at(second)).exists)
        newer = mail(PAGE.replace("39.219", "39.300"), date="Thu, 24 Dec 2026 18:27:00 +0000")
        for page in (newer, mail(PAGE + "Hazards: wires", date="Thu, 24 Dec 2026 10:26:00 -0800")):
            await site.send(page, feed="pages")
        assert [(latitude(each), each.request.hazards) for each in site.missions] == [(39.3, None), (39.3, "wires")]


async def test_an_older_export_neither_launches_nor_cancels(start):
    async with start(XML) as site:
        assert await site.send(call(CLEARED), file=at(10)) == "ignored"
        assert (await site.send(call(), file=at(5)), site.missions, len(site.alerts)) == ("questioned", [], 1)
        await site.send(call(), file=at(20))
        assert await site.send(call(extra=CANCELLED), file=at(15)) == "questioned"
        assert (site.missions[0].cancellations, "older than its last" in site.questions[0]) == ([], True)


@pytest.mark.parametrize(
    ("first", "second", "asked"),
    [("11010155", "11010150", 1), ("12241155", "12241055", 1), ("12240155", "12240150", 0)],
)
async def test_an_older_change_is_put_to_a_person_if_the_clocks_went_back_or_may_be_wrong(start, first, second, asked):
    async with start(XML + '[console]\ntime_zone = "America/Los_Angeles"\n') as site:
        await site.send(call(), file=f"231_2026{first}0000.xml")
        await site.send(call(latitude="39.300"), file=f"231_2026{second}0000.xml")
        assert ["clock may be wrong" in each for each in site.questions] == [True] * asked


@both_databases
async def test_a_call_number_that_comes_round_again_is_another_incident(start):
    async with start(XML) as site:
        assert [await site.send(call(call_id=each)) for each in ("1", "2", "1")] == [*["requested"] * 2, "unchanged"]
        await site.send(call(call_id="2", extra=CANCELLED))
        assert [len(each.cancellations) for each in site.missions] == [0, 1]
        assert "two open requests" in await site.send(call(call_id="", extra=CANCELLED), 422)


@pytest.mark.parametrize("closed", [False, True])
async def test_a_page_with_an_old_number_and_a_new_place_is_not_joined_to_the_old_request(start, closed):
    async with start(PAGES) as site:
        await site.send(PAGE)
        if closed:
            await site.act("cancel", role="incident_commander")
        assert "may be a new one" in await site.send(OTHER_PAGE, 422)
        assert (latitude(site.missions[0]), len(site.alerts)) == (39.219, 1)


async def test_a_cancellation_reaches_a_request_from_elsewhere_only_if_it_is_surely_the_same(start):
    async with start(PAGES + PAGES.replace('"cad"', '"second"') + PAGES.replace('"cad"', '"third"')) as site:
        await site.api.post("/v1/requests", json=REQUEST)
        assert await site.send(f"CANCEL\n{OTHER_PAGE}") == "questioned"
        assert (len(site.alerts), site.questions) == (1, [])
        assert await site.send("CANCEL\nIncident #: 26-004817", feed="second") == "questioned"
        assert (site.missions[0].cancellations, "may be another one" in site.questions[0]) == ([], True)
        assert await site.send(f"CANCEL\n{PAGE}", feed="third") == "ended"


async def test_a_doubtful_export_asks_once_and_calls_only_when_an_aircraft_is_assigned(start):
    async with start(XML) as site:
        landing_zone = {"contexts": (("Fire", "Helicopter Landing Zone"),)}
        for number in range(2):
            assert await site.send(call((("Engine", ""),), nature=f"Set up {number}", **landing_zone)) == "questioned"
        assert (site.dialed, ["Incident 231" in each for each in site.alerts]) == ([], [True])
        assert await site.send(call(**landing_zone)) == "requested"
        for _ in range(2):
            await site.send(call(CLEARED))
        assert ["no longer shows an aircraft" in each for each in site.questions] == [True]


async def test_an_update_that_is_cut_or_has_no_position_leaves_what_was_known(start):
    async with start(PAGES) as site:
        await site.send(PAGE)
        assert [await site.send(PAGE[: PAGE.index(end)]) for end in (" at Jones Rd", "061")] == ["unchanged"] * 2
        await site.send("Incident #: 26-004817\nAddress: 9 Ridge Rd\nRemarks: cancel the helicopter")
        assert [each.partition(": ")[2][:22] for each in site.questions] == [
            *("The position was not u", "A remark may cancel th", "CAD changed the place "),
        ]


async def test_a_doubtful_page_changes_nothing_and_a_move_to_another_address_is_checked(start):
    async with start(PAGES) as site:
        await site.send(PAGE)
        assert await site.send(PAGE.replace("Motorcycle crash", "Landing zone")) == "questioned"
        assert await site.send(OTHER_PAGE.replace("Fall", "Motorcycle crash")) == "amended"
        assert (site.missions[0].request.nature, latitude(site.missions[0])) == ("Motorcycle crash", 39.5)
        assert [each.partition(": ")[2][:19] for each in site.questions] == [
            "A message from CAD ",
            "CAD moved the scene",
        ]


@both_databases
async def test_an_incident_that_the_first_release_was_following_is_followed_on(start):
    def as_first_released(db):
        [row] = db.execute(select(feed_incidents)).all()
        halves = {"latitude": "39.219", "longitude": "-121.061"}
        fields = {name: value for name, value in row.fields.items() if name != "coordinates"} | halves
        db.execute(update(feed_incidents).values(incident="231", fields=fields, history=null()))

    async with start(XML) as site:
        await site.send(call())
        await site.dispatcher.database.run(as_first_released)
        assert [await site.send(each) for each in (call(), call(latitude="39.300"))] == ["unchanged", "amended"]

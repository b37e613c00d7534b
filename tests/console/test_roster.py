"""The roster's editor, and a provider's own page."""

import re
import shutil

import pytest
from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.drill.scenario import FOLDER
from gateway.service import roster_editing
from gateway.service.reloading import Reloader
from gateway.store import trail
from gateway.store.database import Unavailable
from tests.conftest import both_databases
from tests.console.browsing import sign_in
from tests.console.floor import MARKUP

NAME, PHONE, PIN = "cell0", "cell2", "cell9"


@pytest.fixture
async def site(floor, tmp_path):
    """A floor whose roster is a file of its own."""
    floor.file, floor.told = tmp_path / "roster.csv", []
    shutil.copy(FOLDER / "roster.csv", floor.file)
    center = floor.settings.center.model_copy(update={"roster": floor.file})
    settings = floor.settings.model_copy(update={"center": center})
    floor.routers.append(Reloader(settings, floor.dispatcher, lambda: floor.told.append("reload")).router())
    await floor.serving.aclose()
    await floor.serve()
    floor.admin = await floor.client("admin")
    return floor


async def previewed(site, number, **cells):
    """The preview, and the form that would save it."""
    file = re.search(r"file=(\w+)", (await site.admin.get("/admin/roster")).text)[1]
    form = {"file": file, "number": number} | cells
    reply = await site.admin.post("/admin/roster/row", data=form)
    assert reply.status_code == 200, reply.text
    return reply.text, form | {"previewed": re.search(r'name="previewed" value="(\w*)"', reply.text)[1]}


async def save(site, form):
    return await site.admin.post("/admin/roster/row", data=form)


def names(site):
    return [each.name for each in site.dispatcher.rules.roster.aircraft]


@both_databases
async def test_an_edit_is_previewed_then_saved_in_force_and_logged_without_its_pin(site):
    before = site.file.read_bytes()
    preview, form = await previewed(site, 2, **{NAME: "FALCON-1", PHONE: "530-555-0109", PIN: "80817"})
    assert "Falcon 1 is renamed FALCON-1" in preview and "FALCON-1 changes: phones, pin." in preview
    assert (site.file.read_bytes(), names(site)[0]) == (before, "Falcon 1")
    assert (await save(site, form)).status_code == 204
    assert (names(site)[0], site.told) == ("FALCON-1", ["reload"])
    assert "FALCON-1,Foothill Air,530-555-0109" in site.file.read_text()
    (entry,) = await site.database.run(lambda db: trail.of_types(db, ["roster.edited"], 0, 1e12, 9))
    assert entry.data["cells"].endswith("phone: 530-555-0101 to 530-555-0109; pin: changed")
    assert "Edited the roster" in (await site.admin.get("/admin/roster")).text


async def test_an_aircraft_that_was_assigned_since_the_preview_is_not_removed_unseen(site):
    preview, form = await previewed(site, 2, remove="yes")
    assert "Falcon 1 is removed" in preview and "assigned" not in preview
    await site.submit(events.Accepted, await site.open(), aircraft="Falcon 1", channel="coordinator")
    assert "is assigned to incident 26-004817" in (await save(site, form)).text
    assert "Falcon 1" in names(site)


async def test_nothing_is_saved_over_a_changed_file_nor_with_a_bad_cell(site):
    _, form = await previewed(site, 3, remove="yes")
    refused = await save(site, form | {"remove": "", PHONE: "911"})
    assert (refused.status_code, refused.json()["detail"][:24]) == (422, "roster.csv: row 3: phone")
    site.file.write_text(edited := site.file.read_text().replace("Condor 3", "Condor 33"))
    assert ((await save(site, form)).status_code, site.file.read_text()) == (409, edited)
    assert "Condor 33 is added" in (await site.admin.get("/admin/roster")).text


async def test_the_file_is_put_back_if_the_change_cannot_be_stored(site, monkeypatch):
    async def away(*arguments):
        raise Unavailable("the database did not answer in time")

    before, (_, form) = site.file.read_bytes(), await previewed(site, 3, remove="yes")
    monkeypatch.setattr(site.dispatcher, "use", away)
    assert ((await save(site, form)).status_code, site.file.read_bytes()) == (503, before)


async def test_a_folder_that_cannot_be_written_gives_a_download(site, monkeypatch):
    monkeypatch.setattr(roster_editing.os, "access", lambda *arguments: False)  # root may write anywhere
    preview, form = await previewed(site, 3, remove="yes")
    assert "may not write" in preview and (await save(site, form)).status_code == 200
    download = (await site.admin.post("/admin/roster/download", data=form)).text
    assert ("Eagle 2" in download, "Condor 3" in download, "Eagle 2" in names(site)) == (False, True, True)


async def test_with_several_nodes_the_admin_must_say_that_they_share_the_file(site, monkeypatch):
    monkeypatch.setattr(roster_editing.RosterEditor, "may_have_peers", True)
    _, form = await previewed(site, 3, remove="yes")
    assert [(await save(site, form | more)).status_code for more in ({}, {"shared": "yes"})] == [422, 204]


async def test_a_providers_link_opens_only_its_own_aircraft_and_ends_with_its_pin(site):
    link = re.search(r'href="(\S+/r/status/\w+)"', (await site.admin.get("/admin/roster")).text)[1]
    anyone, out = await site.client(), {"available": "no", "period": "2 hours"}
    assert (await anyone.post(link, data=out | {"aircraft": "Eagle 2"})).status_code == 409
    assert (await anyone.post(link, data=out | {"aircraft": "Falcon 1", "period": "2"})).status_code == 422
    assert site.dispatcher.board.center.statuses == {}
    await save(site, (await previewed(site, 2, **{PIN: "80817"}))[1])
    assert (await anyone.get(link)).status_code == 404


async def test_an_admin_adds_an_aircraft_and_its_provider_takes_it_out_of_service(site, page):
    await sign_in(page, site, "admin", "/admin/roster")
    await page.get_by_role("button", name="Add an aircraft").click()
    for name, text in {NAME: "Raven 4", "cell1": MARKUP, PHONE: "530-555-0104", PIN: "7001"}.items():
        await page.locator(f"#dialog input[type=text][name={name}]").fill(text)
    await page.get_by_role("button", name="Preview").click()
    await expect(page.locator("#roster-preview")).to_contain_text("Raven 4 is added.")
    await page.get_by_role("button", name="Save it").click()
    await page.get_by_role("link", name="Raven 4").click()
    await expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    await page.get_by_label("For how long").fill("further notice")
    await page.get_by_label("Why").fill("gearbox")
    await page.get_by_role("button", name="out of service").click()
    await expect(page.get_by_role("main")).to_contain_text("unavailable until further notice: gearbox")

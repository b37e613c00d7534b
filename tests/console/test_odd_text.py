"""Text that a database could refuse, through the console and the worker behind it."""

from urllib.parse import quote

from gateway.dispatch.cascade import events
from gateway.store.verify import verify
from tests.conftest import both_databases
from tests.console.test_access import sign_in
from tests.console.test_supervisor import found
from tests.service.test_databases import incompressible

NUL = "a\0b"


@both_databases
async def test_odd_text_is_taken_or_refused_and_the_search_index_keeps_up(floor):
    longest = await floor.open(incident=incompressible(500))
    await floor.call(longest, events.Declined, f"Negative {NUL} \ud800 windsock.", reason="crew")
    await floor.open(incident="26_1%")
    await floor.settle()
    http = await floor.client("admin")
    assert await found(http, words="windsock") == await found(http, incident=incompressible(9)) == [incompressible(500)]
    assert await found(http, incident="_1%") == ["26_1%"]
    replies = [await sign_in(await floor.client(), NUL)]
    for odd in (NUL, incompressible(1000)):
        for name in ("incident", "provider", "words", "before"):
            replies.append(await http.get("/search", params={name: odd}))
        for path in ("/requests/{}", "/calls/{}/peaks", "/admin/users/{}"):
            replies.append(await http.get(path.format(quote(odd))))
        for path in ("/admin/keys/{}/revoke", "/requests/{}/hold/lift", f"/requests/{longest}/hold", "/admin/users"):
            replies.append(await http.post(path.format(quote(odd)), data={"reason": odd, "name": odd}))
    replies += [await http.get(path) for path in (f"/requests/{longest}", "/audit", "/")]
    assert [each.url.path[:40] for each in replies if each.status_code >= 500] == []
    assert (await floor.database.read(lambda db: verify(db, floor.recordings))).faults == []

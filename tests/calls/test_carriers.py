"""What carriers and providers' phone systems do, in real SIP from a far end that is not Asterisk."""

import asyncio
import contextlib
import io
import socket
import time
import wave

import numpy as np

from benchmarks.carrier.center import Engines, center
from benchmarks.carrier.desk import THREE_TONES, Desk, announce
from benchmarks.carrier.sip import Phone
from gateway.config.asterisk import Trunk, TrunkKind
from gateway.drill.asterisk import free_ports
from gateway.drill.scenario import FOLDER
from gateway.speech.audio import RATE, tone
from gateway.speech.call_progress import InformationTones
from tests.calls.lab import assigned, on_real_calls, outcomes, place, said
from tests.dialog.phones import REQUEST

LOOPBACK = "media_address = 127.0.0.1\nbind_rtp_to_media_address = yes\n"
BACKUP = "[backup]\ntype = endpoint\ncontext = rotorcall-inbound\nallow = ulaw\naors = backup\n" + LOOPBACK
RING = tone(440, 2) // 4 + tone(480, 2) // 4
NOT_IN_SERVICE = "The number you have dialed is not in service. Please check the number."


@contextlib.asynccontextmanager
async def on_loopback(lab, addresses=1, roster=FOLDER / "roster.csv", **timing):
    """A center with the PBX example as its trunk, and the phones at that trunk's addresses and at a backup's."""
    async with contextlib.AsyncExitStack() as stack:
        *phones, backup = [await stack.enter_async_context(Phone().listening()) for _ in range(addresses + 1)]

        def adapt(files):
            more = f"[trunk](+type=endpoint)\n{LOOPBACK}{BACKUP}[backup]\ntype = aor\ncontact = sip:{backup.address}\n"
            files["pjsip.conf"] = files["pjsip.conf"].replace("qualify_frequency = 30", "") + more

        settings = {
            "center": {"policy": "ssv-862", "roster": roster},
            "asterisk": {"backup_trunks": ["backup"]},
            "timing": timing,
        }
        [port] = free_ports(1, socket.SOCK_DGRAM)
        hosts = ",".join(each.address for each in phones)
        running = center(
            Engines(lab.engines.asterisk, lab.engines.hearing, lab.engines.voice),
            lab.folder,
            settings,
            sip_address=f"127.0.0.1:{port}",
            trunk_host=hosts,
            trunk=Trunk(TrunkKind.PBX),
            adapt=adapt,
        )
        yield await stack.enter_async_context(running), *phones, backup


async def pick_up(ours, phone, keying="rfc4733"):
    call = await phone.ringing.get()
    call.second_key_rate = 16000
    call.respond("183 Session Progress", audio=True)
    await call.line.say(RING)
    call.answer()
    desk = Desk(call, ours.transcripts[ours.call_to(call.number)], keying)
    await desk.answers("press any key", "5")
    return desk


@on_real_calls
async def test_turndowns_are_heard_after_a_hold_and_again_by_each_colleague(lab):
    async with on_loopback(lab) as (ours, phone, _):
        id = (await ours.post("", REQUEST))["id"]
        await phone.ringing.get()
        turndown = {"aircraft": "Falcon 1", "outcome": "declined", "reason": "weather", "weather_at": "scene"}
        await ours.post(f"/{id}/answer", {"by": "coordinator 1"} | turndown)
        desk = await pick_up(ours, phone)
        call = desk.call

        await desk.hears("before you decide")
        holding = asyncio.create_task(desk.holds(6))
        await desk.presses("1", after=3)
        held_at, resumed_at = await holding
        await desk.hears("weather")
        await asyncio.sleep(0.3)
        after_the_hold = desk.audio(resumed_at)

        # A transfer that a carrier shows only by its ringing, and then one that a PBX names.
        await call.line.say(RING)
        await desk.answers("press any key", "5")
        await desk.hears("weather")
        assert await call.request("UPDATE", "P-Asserted-Identity: <sip:+15305550155@127.0.0.1>") == 200
        await desk.answers("press any key", "5")
        await desk.answers("take this flight", "3")

        await desk.hears("holding for your decision")
        quiet_at = time.time()
        refer = f"Refer-To: <sip:+15305550177@{phone.address}>"
        assert [await call.request(*each) for each in (["OPTIONS"], ["INFO"], ["REFER", refer])] == [200, 200, 603]
        await asyncio.sleep(5)
        keep_alive = desk.audio(quiet_at + 1), desk.audible_s(quiet_at + 1)
        await desk.presses("1", after=0)
        desk.keying = "info"
        await desk.answers("pound", "22#")
        desk.keying = "inband"
        await desk.answers("to confirm", "1")
        await desk.hears("hear that again, or hang up")
        await call.hang_up()
        request = await ours.settled(id)

    attempt = request["attempts"][-1]
    assert (assigned(request), set(phone.dialed)) == ([("Eagle 2", 22)], {"+15305550101", "+15305550102"})
    theirs = [each for each in attempt["transcript"] if each["speaker"] == "provider"]
    assert [each["text"] for each in theirs if each["kind"] == "note"][:3] == [
        "[put us on hold]",
        "[took us off hold]",
        "[transferring the call]",
    ]
    whole = [each for each in attempt["transcript"] if "turned down" in each["text"] and "[" not in each["text"]]
    assert len(whole) == 3
    assert desk.audible_s(held_at + 3, resumed_at) == 0
    heard = await lab.recognize(after_the_hold)
    assert place(heard, "foothill air") < place(heard, "weather")
    assert (len(keep_alive[0]) >= 3 * 160, keep_alive[1]) == (True, 0)


@on_real_calls
async def test_each_refusal_and_announcement_has_its_outcome_its_alert_and_its_second_try(lab):
    def speech(text):
        return lab.engines.desks.voice.say(text)

    words, queue = [await asyncio.to_thread(speech, each) for each in (NOT_IN_SERVICE, "Please continue to hold.")]
    busy, blocked = "486 Busy Here", ("603 Network Blocked", 'Reason: Q.850;cause=21;text="v=analytics1"')
    cases = {  # what each number meets on the trunk and on the backup, and the outcome
        1: (THREE_TONES, "404 Not Found", "failed"),
        2: (busy, None, "busy"),  # the first one's second number
        3: (words, "503 Service Unavailable", "failed"),
        4: (blocked, busy, "busy"),
        5: ("607 Unwanted", "608 Rejected", "failed"),
        6: ("404 Not Found", busy, "busy"),
        7: ("480 Temporarily Unavailable", "480 Temporarily Unavailable", "no_answer"),
        8: (("302 Moved", "Contact: <sip:+15305550177@127.0.0.1>"), "603 Decline", "failed"),
        9: (queue, None, "no_answer"),
    }
    rows = [f"Falcon {n},Air {n},530-555-010{n},{'530-555-0102' * (n == 1)},39.3,-120.9,{n}" for n in cases if n != 2]
    (roster := lab.folder / "roster.csv").write_text(
        "\n".join(["aircraft,provider,phone,phone2,latitude,longitude,priority", *rows])
    )
    async with (
        on_loopback(lab, roster=roster, ring_seconds=120, hold_seconds=120) as (ours, phone, backup),
        asyncio.TaskGroup() as group,
    ):

        async def take(each, column):
            while call := await each.ringing.get():
                does = cases[int(call.number[-1])][column]
                if not isinstance(does, np.ndarray):
                    call.respond(*([does] if isinstance(does, str) else does))
                    continue
                group.create_task(announce(call, does))
                if does is queue:
                    early = ours.gateway.switchboard.calls[ours.call_to(call.number)]._early
                    while not early.words:
                        await asyncio.sleep(0.1)
                    call.respond("480 Temporarily Unavailable")

        takers = [group.create_task(take(phone, 0)), group.create_task(take(backup, 1))]
        request = await ours.settled((await ours.post("", REQUEST))["id"])
        for each in takers:
            each.cancel()
        recording = (await ours.http.get(request["attempts"][0]["recording_url"])).content
        center_alerts = [
            each.text for each in ours.gateway.dispatcher.board.center.alerts if each.kind == "call_blocked"
        ]
        assert not [each for each in ours.transcripts if each.startswith("in-")]

    attempts = dict(zip(cases, request["attempts"], strict=True))
    assert [outcome for _, outcome in outcomes(request)] == [each[2] for each in cases.values()]
    assert [int(each[-1]) for each in phone.dialed] == list(cases)
    assert [int(each[-1]) for each in backup.dialed] == [n for n, each in cases.items() if each[1]]
    with wave.open(io.BytesIO(recording)) as source:
        theirs = np.frombuffer(source.readframes(source.getnframes()), np.int16)[1::2]
    assert InformationTones().hear(theirs) == "bad_number"
    assert len(theirs) < 60 * RATE
    assert "service" in said(attempts[3], "provider")
    assert "queue" in attempts[9]["detail"]
    bad = [each["text"].partition("roster's number ")[2] for each in request["alerts"] if "may be bad" in each["text"]]
    assert bad == ["+15305550101 may be bad.", "+15305550103 may be bad."]
    assert [each.partition("(")[2].partition(")")[0] for each in center_alerts] == [
        "SIP 603 Network Blocked",
        "SIP 607 Unwanted",
        "SIP 608 Rejected",
        "SIP 603 Decline",
    ]
    assert all("caller ID" in each for each in center_alerts)


@on_real_calls
async def test_a_phone_that_rings_out_with_603_is_not_rung_again_on_the_backup(lab):
    async with on_loopback(lab, ring_seconds=120) as (ours, phone, backup):
        id = (await ours.post("", REQUEST))["id"]
        call = await phone.ringing.get()
        call.respond("180 Ringing")
        await asyncio.sleep(12)
        call.respond("603 Decline")
        await phone.ringing.get()
        request = (await ours.http.get(f"/v1/requests/{id}")).json()
        alerts = [each.kind for each in ours.gateway.dispatcher.board.center.alerts]
    assert (outcomes(request)[0], backup.dialed) == (("Falcon 1", "no_answer"), [])
    assert "call_blocked" not in alerts


@on_real_calls
async def test_a_dead_address_is_passed_over_and_a_call_is_answered_out_of_a_queue(lab):
    queue = await asyncio.to_thread(lab.engines.desks.voice.say, "Please continue to hold.")
    async with on_loopback(lab, addresses=2) as (ours, *phones, backup):
        # Asterisk chooses which address is first.
        ringing = asyncio.Queue()
        for each in phones:
            each.ringing = ringing
        id = (await ours.post("", REQUEST))["id"]
        (await ringing.get()).respond("486 Busy Here")
        [dead] = [each for each in phones if each.dialed]
        dead.takes_calls = False
        call = await ringing.get()
        dead.takes_calls = True
        assert (len(dead.dialed), call.number, backup.dialed) == (1, "+15305550102", [])

        playing = asyncio.create_task(announce(call, queue))
        ours_call = ours.gateway.switchboard.calls[call_id := ours.call_to(call.number)]
        while not ours_call._early.words:
            await asyncio.sleep(0.1)
        playing.cancel()
        call.answer()
        desk = Desk(call, ours.transcripts[call_id])
        await desk.answers("press any key", "5")
        await desk.hears("motorcycle")
        request = (await ours.http.get(f"/v1/requests/{id}")).json()
    assert "before the answer" in said(request["attempts"][1], "provider")

"""The provider's phone is baresip, a SIP phone that we did not write, registered as a newcomer's softphone would be."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest

from gateway.drill.asterisk import free_ports
from gateway.speech.audio import read_wav, silence, write_wav
from tests.calls.lab import assigned, digits_in, eventually, on_real_calls

CONFIG = """
net_interface 127.0.0.1
sip_listen 127.0.0.1:0
sip_transports udp
audio_source aufile,{folder}/quiet.wav
audio_player aufile,{folder}/speaker.wav
audio_alert aufile,{folder}/ring.wav
module_path {modules}
module g711.so
module aufile.so
module sndfile.so
module_app account.so
module_app menu.so
module_app ctrl_tcp.so
ctrl_tcp_listen 127.0.0.1:{port}
snd_path {folder}
"""


@on_real_calls
async def test_the_coordinates_reach_a_real_phone_digit_for_digit(lab):
    if not (program := shutil.which("baresip")):
        pytest.skip("baresip is not installed; on Debian, it is the package baresip-core")
    [port] = free_ports(1)
    modules = Path(program).resolve().parents[1] / "lib/baresip/modules"
    (lab.folder / "config").write_text(CONFIG.format(folder=lab.folder, modules=modules, port=port))
    write_wav(lab.folder / "quiet.wav", silence(300))

    async with lab.drill("softphone") as drill:
        asterisk = drill.environment.asterisk
        account = f"<sip:softphone@127.0.0.1:{asterisk.sip_port}>;auth_pass={asterisk.softphone_password}"
        (lab.folder / "accounts").write_text(f"{account};answermode=auto\n")
        played = []
        drill.gateway.switchboard.entry_listeners.append(lambda call_id, entry: played.append(entry.text))
        with (lab.folder / "baresip.log").open("w") as log:
            phone = await asyncio.create_subprocess_exec(
                program, "-f", lab.folder, stdin=asyncio.subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            await drill.until_softphone_registers()
            _, control = await asyncio.open_connection("127.0.0.1", port)
            playing = asyncio.create_task(drill.play())
            for prompt, keys in [("any key", "5"), ("this flight?", "1"), ("then pound", "18#"), ("To confirm", "1")]:
                await eventually(lambda prompt=prompt: any(prompt in each for each in played))
                await asyncio.sleep(0.5)
                for key in keys:
                    command = json.dumps({"command": "sndcode", "params": key})
                    control.write(f"{len(command)}:{command},".encode())
                    await asyncio.sleep(0.5)
            request = await playing
            control.close()
        finally:
            phone.terminate()
            await phone.wait()

    assert assigned(request) == [("Falcon 1", 18)]
    heard = await lab.recognize(read_wav(next(lab.folder.glob("dump-*-dec.wav"))))
    latitude, _, rest = heard.partition("north")
    assert digits_in(latitude).endswith("391314"), heard
    assert digits_in(rest.partition("west")[0]) == "1210366", heard

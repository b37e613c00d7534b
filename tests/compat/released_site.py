"""A site as the first release left it, and the means to run it: the command, HTTP, and stand-ins for CAD and Twilio."""

import asyncio
import contextlib
import json
import os
import re
import shutil
import sys
import tarfile
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
import psycopg
from dotenv import dotenv_values

import gateway
from gateway.drill.asterisk import TETHER, free_ports
from gateway.drill.cad import StandInCad
from gateway.drill.twilio import StandInTwilio

HERE = Path(__file__).parent
ARCHIVE = HERE / "released.tar.xz"
PASSWORD = "correct horse battery"
ACCOUNT_SID = "AC" + "0" * 32
HTTP_PORT, CAD_PORT, TWILIO_PORT, ARI_PORT = 8600, 8601, 8602, 8088


async def until(look, seconds=240):
    """What `look` returns or awaits, once that is true."""
    async with asyncio.timeout(seconds):
        while not (found := await each if asyncio.iscoroutine(each := look()) else each):
            await asyncio.sleep(0.1)
    return found


def with_ports(text, ports):
    return re.sub(rf"\b({'|'.join(map(str, ports))})\b", lambda found: str(ports[int(found[1])]), text)


def unpack(folder, url=None, *, later=5, archive=ARCHIVE):
    """The site, `later` seconds after its gateway was killed. `url` is an empty PostgreSQL database."""
    with tarfile.open(archive) as file:
        file.extraction_filter = getattr(tarfile, "data_filter", None)
        file.extractall(folder)
    stored = folder / ("postgresql" if url else "sqlite")
    shutil.copytree(stored, folder / "site", dirs_exist_ok=True)
    if url:
        with psycopg.connect(url) as db:
            db.execute((stored / "dump.sql").read_text())
    facts = json.loads((stored / "facts.json").read_text())
    return Site(folder / "site", url, facts, facts["killed_at"] + later)


@dataclass
class Running:
    http: httpx.AsyncClient
    cad: StandInCad
    twilio: StandInTwilio

    async def get(self, path):
        return (await self.http.get(path)).raise_for_status().json()

    async def request(self, id):
        return await self.get(f"/v1/requests/{id}")

    async def request_when(self, id, state):
        async def look():
            return request if (request := await self.request(id))["state"] == state else None

        return await until(look)

    async def act(self, id, action, **body):
        reply = await self.http.post(f"/v1/requests/{id}/{action}", json={"by": "CAD"} | body)
        assert reply.status_code == 200, reply.text
        return reply.json()

    @contextlib.asynccontextmanager
    async def signed_in(self, name):
        async with httpx.AsyncClient(base_url=self.http.base_url, trust_env=False, timeout=60) as browser:
            csrf = form_fields((await browser.get("/sign-in")).text)["csrf"]
            reply = await browser.post("/sign-in", data={"csrf": csrf, "name": name, "password": PASSWORD})
            assert reply.status_code == 303, reply.text
            browser.headers["X-CSRF-Token"] = re.search(r'data-csrf="(.*?)"', (await browser.get("/account")).text)[1]
            yield browser


def form_fields(page):
    return dict(re.findall(r'<input type="hidden" name="(\w+)" value="(.*?)"', page))


@dataclass
class Site:
    folder: Path
    url: str | None
    facts: dict
    """What the release showed and sent: ids, requests, trails, the text, a key and an anchor."""
    resumes_at: float
    shift: float | None = None

    @property
    def secrets(self):
        return dotenv_values(self.folder / "rotorcall.env")

    async def start(self, *arguments, speech="speech", **streams):
        # The clock starts with the first command, and a slow machine makes the stop only a little longer.
        self.shift = self.resumes_at - time.time() if self.shift is None else self.shift
        environment = {name: value for name, value in os.environ.items() if not name.startswith("ROTORCALL_DATABASE")}
        environment |= {"PYTHONPATH": str(Path(gateway.__file__).parents[1]), "ROTORCALL_DATABASE_URL": self.url or ""}
        command = (*TETHER, sys.executable, HERE / "launch.py", self.shift, speech, *arguments)
        return await asyncio.create_subprocess_exec(*map(str, command), cwd=self.folder, env=environment, **streams)

    async def rotorcall(self, *arguments, typed="", exits=0):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE)
        process = await self.start(*arguments, **streams)
        out, error = await process.communicate(typed.encode())
        assert process.returncode == exits, (out + error).decode()
        return out.decode()

    @contextlib.asynccontextmanager
    async def surrounded(self, ari_port=None):
        """CAD and Twilio. The site's four ports are changed to free ones, and nothing else in it is edited."""
        cad, twilio, secrets = StandInCad(), StandInTwilio(), self.secrets
        cad.secret = secrets["ROTORCALL_WEBHOOK_SECRET"]
        twilio.account_sid, twilio.auth_token = ACCOUNT_SID, secrets["ROTORCALL_TWILIO_AUTH_TOKEN"]
        port, unused = free_ports(2)
        twilio.inbound_url = f"http://127.0.0.1:{port}/sms/inbound"
        headers = {"Authorization": f"Bearer {secrets['ROTORCALL_API_KEY']}"}
        http = httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60)
        async with cad.listening(), twilio.listening(), http:
            ports = {HTTP_PORT: port, ARI_PORT: ari_port or unused}
            ports |= {CAD_PORT: httpx.URL(cad.url).port, TWILIO_PORT: httpx.URL(twilio.url).port}
            config = self.folder / "rotorcall.toml"
            config.write_text(with_ports(released := config.read_text(), ports))
            yield Running(http, cad, twilio)
            config.write_text(released)

    @contextlib.asynccontextmanager
    async def serving(self, ari_port=None):
        """`rotorcall serve`. With no Asterisk's port, its lines are down and it loads no speech model."""
        async with self.surrounded(ari_port) as running:
            with (log := self.folder / "serve.log").open("a") as stderr:
                process = await self.start("serve", speech="speech" if ari_port else "silent", stderr=stderr)

            async def answers():
                assert process.returncode is None, "it did not start"
                with contextlib.suppress(httpx.TransportError):
                    return (await running.http.get("/healthz")).is_success

            try:
                await until(answers)
                yield running
                process.terminate()
                assert await process.wait() == 0
            except Exception as error:
                error.add_note(log.read_text()[-6000:])
                raise
            finally:
                if process.returncode is None:
                    process.kill()
                    await process.wait()

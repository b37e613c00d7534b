"""Every client believes the same certificate authorities, against TLS servers on loopback."""

import asyncio
import contextlib
import ssl
import subprocess
import sys
from types import SimpleNamespace

import certifi
import pytest

from gateway.cad import outcomes
from gateway.cad.webhooks import WebhookSender
from gateway.config.feeds import Mailbox, MailSecret, Relay
from gateway.drill.cad import StandInCad
from gateway.intake import mailbox
from gateway.mail_login import MailLogin
from gateway.service.doctor.checks import _check_cad
from gateway.service.watch.heartbeat import Heartbeat
from gateway.trust import tls_context


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    bare = "-config /dev/null -addext subjectKeyIdentifier=none -addext authorityKeyIdentifier=none"
    for options in (
        # As many a county's own authority is made: no key usage, and no key identifiers.
        f"-subj /CN=County -keyout ca.key -out ca.pem {bare} -addext basicConstraints=CA:TRUE",
        f"-subj /CN=cad -keyout cad.key -out cad.pem -CA ca.pem -CAkey ca.key {bare} "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {options}".split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def no_system_store(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none.pem"))
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    tls_context.cache_clear()
    yield
    tls_context.cache_clear()


@pytest.fixture(autouse=True)
def strict_by_default(monkeypatch):
    """The default of Python 3.13, on the versions before it too."""
    create = ssl.create_default_context

    def strict(*arguments, **options):
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    if sys.version_info < (3, 13):
        monkeypatch.setattr(ssl, "create_default_context", strict)


@pytest.fixture(params=[True, False], ids=["trusted", "untrusted"])
def trusted(request, pki, monkeypatch):
    if request.param:
        monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.pem"))
    return request.param


async def http(reader, writer):
    await reader.readuntil(b"\r\n\r\n")
    writer.write(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
    await reader.read()


async def smtp(reader, writer):
    writer.write(b"220 ready\r\n")
    await reader.read()


async def imap(reader, writer):
    writer.write(b"* OK ready\r\n")
    async for line in reader:
        writer.write(b"* CAPABILITY IMAP4rev1\r\n" + line.split()[0] + b" OK done\r\n")


@contextlib.asynccontextmanager
async def serving(pki, talk):
    """Yields the port, and the application protocol that each client asked for."""
    context, protocols = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(pki / "cad.pem", pki / "cad.key")
    context.set_alpn_protocols(["http/1.1"])

    async def answer(reader, writer):
        protocols.append(writer.get_extra_info("ssl_object").selected_alpn_protocol())
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError):
            await talk(reader, writer)

    async with await asyncio.start_server(answer, "127.0.0.1", 0, ssl=context) as server:
        yield server.sockets[0].getsockname()[1], protocols


async def test_webhooks_the_heartbeat_and_doctor_agree_on_a_private_authority(pki, trusted):
    async with serving(pki, http) as (port, _):
        url = f"https://127.0.0.1:{port}/"
        sender, heartbeat = WebhookSender(None, url, StandInCad().secret, None), Heartbeat(url, 60, None)
        async with sender._client, heartbeat._client:
            failures = [await sender.send(SimpleNamespace(id="m1"), "{}"), await heartbeat._beat()]
        finding = await _check_cad("cad", "cad.webhook_url", url)
    assert [each is None for each in failures] == [trusted, trusted]
    assert (finding.result, "SSL_CERT_FILE" in finding.detail) == (("ok", False) if trusted else ("failed", True))


@pytest.mark.parametrize("talk", [smtp, imap])
async def test_mail_believes_the_same_and_does_not_ask_for_http(pki, trusted, talk):
    def connect(**server):
        if talk is smtp:
            relay = Relay(**server, sender="a@example.org", to=["b@example.org"])
            outcomes.connect(relay, MailLogin(relay, MailSecret())).close()
        else:
            box = Mailbox(**server, user="pages", senders=["@example.org"])
            mailbox.connect(box, MailLogin(box, MailSecret(password="secret"))).shutdown()

    tls_context().set_alpn_protocols(["http/1.1"])  # as httpx does at each connection
    async with serving(pki, talk) as (port, protocols):
        with contextlib.nullcontext() if trusted else pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"):
            await asyncio.to_thread(connect, host="127.0.0.1", port=port)
    assert protocols == ([None] if trusted else [])


async def test_a_certificate_for_another_host_is_still_refused(pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.pem"))
    async with serving(pki, smtp) as (port, _):
        with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
            await asyncio.open_connection("127.0.0.1", port, ssl=tls_context(), server_hostname="cad.example.org")


async def test_a_certificate_in_the_store_is_believed_without_its_root(pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "cad.pem"))
    async with serving(pki, http) as (port, _):
        finding = await _check_cad("cad", "cad.webhook_url", f"https://127.0.0.1:{port}/")
    assert finding.result == "ok"


def test_the_public_authorities_stand_in_only_for_a_machine_that_has_none(trusted):
    public = ssl.create_default_context(cafile=certifi.where()).get_ca_certs()
    assert len(tls_context().get_ca_certs()) == (1 if trusted else len(public))
    assert tls_context() is tls_context()


def test_a_folder_of_authorities_is_a_store_too(pki, tmp_path):
    (tmp_path / "0a1b2c3d.0").write_bytes((pki / "ca.pem").read_bytes())
    assert tls_context().get_ca_certs() == []

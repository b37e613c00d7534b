"""A private Dovecot that takes only OAuth 2 tokens, and the stand-in identity provider that it asks about them."""

import contextlib
import grp
import json
import os
import pwd
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

USER, CLIENT, CLIENT_SECRET = "air@example.org", "rotorcall", "Q8~s3cret+/="
DOVECOT = shutil.which("dovecot", path=f"{os.environ['PATH']}:/usr/sbin")


class IdentityProvider:
    """Takes the three grants as Microsoft and Google document them, and answers RFC 7662 introspection."""

    def __init__(self):
        self._key = rsa.generate_private_key(65537, 2048)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}/token"
        self.reset()
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def reset(self):
        self.asked, self.tokens, self.refresh_tokens, self.answer = [], set(), {"first-refresh"}, None

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def key_file(self):
        form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        pem = self._key.private_bytes(*form).decode()
        return json.dumps({"client_email": "robot@example.org", "private_key_id": "k1", "private_key": pem})

    def _grant(self, form):
        self.asked.append(form)
        if self.answer:
            return self.answer
        reply = {"token_type": "Bearer", "expires_in": 3599}
        if form["grant_type"] == "urn:ietf:params:oauth:grant-type:jwt-bearer":
            form |= jwt.decode(form["assertion"], self._key.public_key(), ["RS256"], audience=self.url)
            assert (form["iss"], form["sub"], form["exp"] - form["iat"]) == ("robot@example.org", USER, 3600)
        elif (form.get("client_id"), form.get("client_secret")) != (CLIENT, CLIENT_SECRET):
            said = f"AADSTS7000215: Invalid client secret {form.get('client_secret')}\r\nTrace ID: 1"
            return 401, {"error": "invalid_client", "error_description": said}
        elif form["grant_type"] == "refresh_token":
            if form["refresh_token"] not in self.refresh_tokens:
                return 400, {"error": "invalid_grant"}
            reply["refresh_token"] = secrets.token_urlsafe()
            self.refresh_tokens = {reply["refresh_token"]}
        token = secrets.token_urlsafe(1500)  # as long as Microsoft's
        self.tokens.add(token)
        return 200, reply | {"access_token": token}

    def _handler(self):
        provider = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
                if self.path == "/token":
                    status, reply = provider._grant(form)
                else:
                    status, reply = 200, {"active": form["token"] in provider.tokens, "email": USER}
                body = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *arguments):
                pass

        return Handler


@contextlib.contextmanager
def dovecot(provider, imap_port, smtp_port, relay_port):
    """Yields a function that ends every session, as a server does when a token runs out."""
    owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    with tempfile.TemporaryDirectory(prefix="dovecot") as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "mail").mkdir()
        os.chown(folder / "mail", owner.pw_uid, owner.pw_gid)
        (folder / "oauth2.conf").write_text(
            f"introspection_url = {provider.url}/introspect\nintrospection_mode = post\n"
            "username_attribute = email\nactive_attribute = active\nactive_value = true\n"
        )
        (config := folder / "dovecot.conf").write_text(f"""
            base_dir = {folder}/run
            state_dir = {folder}/state
            log_path = {folder}/log
            listen = 127.0.0.1
            hostname = mail.example.org
            protocols = imap submission
            ssl = no
            auth_mechanisms = xoauth2
            auth_failure_delay = 0
            default_login_user = {owner.pw_name}
            default_internal_user = {owner.pw_name}
            default_internal_group = {grp.getgrgid(owner.pw_gid).gr_name}
            first_valid_uid = 1
            mail_location = maildir:{folder}/mail/box
            submission_relay_host = 127.0.0.1
            submission_relay_port = {relay_port}
            passdb {{
              driver = oauth2
              args = {folder}/oauth2.conf
            }}
            userdb {{
              driver = static
              args = uid={owner.pw_uid} gid={owner.pw_gid} home={folder}/mail allow_all_users=yes
            }}
            service anvil {{
              chroot =
              unix_listener anvil-auth-penalty {{
                mode = 0
              }}
            }}
            service imap-login {{
              chroot =
              inet_listener imap {{
                port = {imap_port}
              }}
            }}
            service submission-login {{
              chroot =
              inet_listener submission {{
                port = {smtp_port}
              }}
            }}
        """)
        process = subprocess.Popen([DOVECOT, "-F", "-c", config])
        try:
            deadline = time.monotonic() + 60
            while not _listens(smtp_port):
                assert process.poll() is None and time.monotonic() < deadline, "Dovecot did not start"
                time.sleep(0.05)
            yield lambda: subprocess.run(["doveadm", "-c", config, "kick", USER], check=True, capture_output=True)
        finally:
            process.terminate()
            process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

"""Glewlwyd, a real OpenID Connect provider, run from a test's own folder on loopback."""

import contextlib
import json
import shutil
import socket
import sqlite3
import subprocess
import time
from pathlib import Path

import httpx
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT, SECRET, PASSWORD = "rotorcall", "a-client-secret-for-the-tests", "a directory password"
_SCHEMA = Path("/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "application/javascript", ".json": "application/json"}


def _dangling(folder, names):
    return [each for each in names if not Path(folder, each).exists()]


class Glewlwyd:
    def __init__(self, folder):
        if not shutil.which("glewlwyd") or not _SCHEMA.exists():
            pytest.skip("glewlwyd is not installed. On Debian: sudo make test-packages")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.issuer = f"{self.url}/api/oidc"
        self._folder = folder
        self._admin = httpx.Client(base_url=f"{self.url}/api", trust_env=False, timeout=60)
        self._write_files()
        with (folder / "log").open("w") as log:
            self._process = subprocess.Popen(["glewlwyd", "-c", folder / "glewlwyd.conf"], stdout=log, stderr=log)

    def set_up(self, redirect_uri):
        deadline = time.monotonic() + 60
        while True:
            with contextlib.suppress(httpx.TransportError):
                # The admin that Glewlwyd's schema puts in every new database.
                self._admin.post("/auth/", json={"username": "admin", "password": "password"}).raise_for_status()
                break
            assert self._process.poll() is None and time.monotonic() < deadline, (self._folder / "log").read_text()
            time.sleep(0.05)
        key, pem = rsa.generate_private_key(65537, 2048), serialization.Encoding.PEM
        parameters = {
            "iss": self.issuer,
            "jwt-type": "rsa",
            "jwt-key-size": "256",
            "key": key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode(),
            "cert": key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo).decode(),
            "jwks-show": True,
            "auth-type-code-enabled": True,
            "auth-type-refresh-enabled": True,
            "pkce-allowed": True,
            "pkce-required": True,
            "allowed-scope": ["openid"],
            "claims": [
                {"name": "groups", "user-property": "groups", "type": "string", "mandatory": True},
                {"name": "preferred_username", "user-property": "username", "type": "string", "mandatory": True},
            ],
        }
        self._send("POST", "/mod/plugin/", module="oidc", name="oidc", display_name="OIDC", parameters=parameters)
        self._send("PUT", "/scope/openid", display_name="Open ID", password_required=True, scheme={})
        self._send(
            "POST",
            "/client/",
            client_id=CLIENT,
            name="Rotorcall",
            confidential=True,
            client_secret=SECRET,
            redirect_uri=[redirect_uri],
            authorization_type=["code"],
            token_endpoint_auth_method=["client_secret_basic"],
            scope=[],
            enabled=True,
        )

    def add_user(self, name, *groups):
        """Its consent is given beforehand, as an organization's provider does for its own applications."""
        self._send("POST", "/user/", username=name, password=PASSWORD, scope=["openid"], groups=groups, enabled=True)
        consent = """INSERT INTO g_client_user_scope (gs_id, gcus_username, gcus_client_id)
            SELECT gs_id, ?, ? FROM g_scope WHERE gs_name = 'openid'"""
        with contextlib.closing(sqlite3.connect(self._folder / "glewlwyd.db", isolation_level=None)) as db:
            db.execute(consent, (name, CLIENT))

    def set_groups(self, name, *groups):
        self._send("PUT", f"/user/{name}", scope=["openid"], groups=groups, enabled=True)

    def close(self):
        self._admin.close()
        self._process.kill()
        self._process.wait()

    def _send(self, method, path, **body):
        reply = self._admin.request(method, path, json=body)
        assert reply.is_success, reply.text + (self._folder / "log").read_text()[-500:]

    def _write_files(self):
        folder = self._folder
        pages = shutil.copytree("/usr/share/glewlwyd/webapp", folder / "pages", ignore=_dangling)
        if (config := pages / "config.json").is_dir():  # as Debian 12 ships it
            content = (config / "config.json").read_text()
            shutil.rmtree(config)
            config.write_text(content)
        with contextlib.closing(sqlite3.connect(folder / "glewlwyd.db", isolation_level=None)) as db:
            db.executescript(f"PRAGMA synchronous = OFF; {_SCHEMA.read_text()}")
            formats = {"groups": {"multiple": True, "read": True, "write": True}}
            parameters = {"use-glewlwyd-connection": True, "pbkdf2-iterations": 1000, "data-format": formats}
            db.execute("UPDATE g_user_module_instance SET gumi_parameters = ?", [json.dumps(parameters)])
        types = ", ".join(f'{{ extension = "{suffix}"; mime_type = "{kind}"; }}' for suffix, kind in _TYPES.items())
        (folder / "glewlwyd.conf").write_text(
            f"""port = {self.port}
            bind_address = "127.0.0.1"
            external_url = "{self.url}"
            login_url = "login.html"
            api_prefix = "api"
            static_files_path = "{pages}/"
            static_files_mime_types = ({types})
            log_mode = "console"
            log_level = "INFO"
            cookie_secure = 0
            admin_scope = "g_admin"
            profile_scope = "g_profile"
            user_module_path = "/usr/lib/glewlwyd/user"
            user_middleware_module_path = "{folder}/none"
            client_module_path = "/usr/lib/glewlwyd/client"
            user_auth_scheme_module_path = "/usr/lib/glewlwyd/scheme"
            plugin_module_path = "/usr/lib/glewlwyd/plugin"
            hash_algorithm = "SHA512"
            database = {{ type = "sqlite3"; path = "{folder}/glewlwyd.db"; }}
            """
        )
        (folder / "none").mkdir()

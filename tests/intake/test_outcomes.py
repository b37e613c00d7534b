"""What an `[[outcome]]` can ask for, and its faults."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import pytest
from aiosmtpd.controller import Controller
from pydantic import ValidationError

from gateway.cad import outcomes
from gateway.config import feeds
from gateway.config.feeds import MailSecret, Outcome
from gateway.dispatch.terms import State
from gateway.drill.asterisk import free_ports
from gateway.service.doctor.checks import check_feeds

ROOT = Path(__file__).parents[2]
MESSAGE = SimpleNamespace(id="m1", sequence=7, type="advice")


def published():
    """The dotted names in each call that publishes, or in the variable that it is given."""
    found = set()
    for path in (ROOT / "gateway").rglob("*.py"):
        if not re.search(r"publish(_of)?\(|to_cad=True", source := path.read_text()):
            continue
        nodes = list(ast.walk(ast.parse(source)))
        for call in (each for each in nodes if isinstance(each, ast.Call)):
            if not re.match(r"(\w+\.publish(_of)?|_relay)\(|Note\(.*to_cad=True", ast.unparse(call)):
                continue
            given = ast.unparse(call.args[2 if ast.unparse(call.func).endswith(("_relay", "publish_of")) else 1])
            if given == "f'request.{mission.state}'":
                found |= {f"request.{state}" for state in get_args(State)}
            elif given == "type":
                values = [ast.unparse(each) for each in nodes if isinstance(each, ast.Assign)]
                found |= {n for each in values if re.match(r"type\b", each) for n in re.findall(r"'(\w+\.\w+)'", each)}
            else:
                names = re.findall(r"(?<!f)'([\w.]+)'", given)
                assert names, f"{path}: cannot tell what {given} publishes"
                found.update(names)
    return found


def test_the_types_are_those_that_are_published():
    assert set(feeds.OUTCOME_TYPES) == published()
    assert set(feeds.USUAL_OUTCOMES) <= published()


@pytest.mark.parametrize(
    ("types", "cause"),
    [
        (["advice", "asignment.made"], "'asignment.made' is not a webhook type. Did you mean assignment.made"),
        (["*"], "is not a webhook type. Choose from request.received, "),
        ([], "is empty, so nothing would be sent"),
    ],
)
def test_types_that_would_never_be_sent_are_refused(types, cause):
    with pytest.raises(ValidationError, match=cause):
        Outcome(name="back", folder="out", types=types)


@pytest.mark.parametrize(("user", "password"), [("cad", "pässword"), ("cäd", "password")])
async def test_a_login_that_smtp_cannot_carry_is_a_finding_and_an_outage(user, password):
    [port] = free_ports(1)
    smtp = Controller(object(), "127.0.0.1", port, server_hostname="localhost", auth_require_tls=False)
    server = {"host": "127.0.0.1", "port": port, "security": "none", "user": user}
    outcome = Outcome(name="back", mail=server | {"sender": "a@example.org", "to": ["b@example.org"]})
    settings = SimpleNamespace(feed=[], outcome=[outcome], monthly_report=[])
    smtp.start()
    try:
        [finding] = check_feeds(settings, SimpleNamespace(mail_password=lambda name: MailSecret(password=password)))
        failure = await outcomes.OutcomeSender(None, outcome, MailSecret(password=password), None).send(
            MESSAGE, '{"data": {}}'
        )
    finally:
        smtp.stop()
    assert (finding.result, "must be ASCII" in finding.detail) == ("failed", True)
    assert failure == outcomes.Failure(finding.detail.removesuffix(". Check its settings."), "destination")
    assert not re.search("ä|xe4", finding.detail)


async def test_a_file_counts_as_delivered_only_once_its_name_is_on_the_disk(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(outcomes, "sync", lambda folder: synced.extend(each.name for each in folder.iterdir()))
    sender = outcomes.OutcomeSender(None, Outcome(name="back", folder=tmp_path), MailSecret(), None)
    assert (await sender.send(MESSAGE, '{"data": {}}'), synced) == (None, ["0000000007-advice.txt"])

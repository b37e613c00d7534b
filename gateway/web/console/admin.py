"""Users and keys, for admins; the access log and the legal holds, for supervisors."""

import math
import time
from dataclasses import dataclass

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.dispatch.access import Access
from gateway.dispatch.user_roles import ROLES
from gateway.store import board, keys, retention, second_factors, sessions, trail, users
from gateway.store.paging import Cursor
from gateway.web.console.page_request import Admin, Supervisor, done, go_to
from gateway.web.console.trail_text import Moment, tell
from gateway.web.console.user_edit import Account, UserEdit
from gateway.web.problems import Problem

router = APIRouter()
_LOG_PAGE = 100
_LOGGED = {
    "playback": (
        *("recording.played", "call.listened", "evidence.exported", "summary.opened"),
        *("report.exported", "report.mailed", "report.not_mailed"),
    ),
    "accounts": ("user.signed_in", "user.sign_in_failed", "user.signed_out", "user.added", "user.changed"),
    "keys": ("key.added", "key.revoked"),
    "site": ("roster.edited", "roster.exported", "rules.reloaded", "mapping.saved", "mapping.removed"),
    "deliveries": tuple(
        f"{kind}.{what}" for kind in ("webhook", "outcome", "partner") for what in ("replayed", "discarded")
    ),
    "lines": ("line.tested",),
    "retention": ("hold.placed", "hold.lifted", "backup.restored", retention.REQUEST_ERASED, retention.CALL_ERASED),
}


@dataclass(frozen=True)
class _Logged:
    moment: Moment
    request_id: str | None
    incident: str | None


@router.get("/audit")
async def audit(page: Supervisor, about: str = "playback", before: str = "") -> Response:
    if about not in _LOGGED:
        raise Problem(404, "There is no such log.")
    cursor = Cursor.read(before)

    def incident(db: Connection, request_id: str | None) -> str | None:
        mission = board.mission(db, request_id) if request_id else None
        return mission.request.incident if mission else None

    def read(db: Connection) -> tuple[list[_Logged], list[tuple[retention.Hold, str | None]]]:
        entries = trail.of_types(db, _LOGGED[about], 0, math.inf, _LOG_PAGE + 1, before=cursor, access=page.access)
        holds = [(each, incident(db, each.request_id)) for each in retention.holds(db, page.access)]
        return [
            _Logged(tell(each, page.clock), each.request_id, incident(db, each.request_id) or each.data.get("incident"))
            for each in entries
        ], holds

    logged, holds = await page.read(read)
    last = logged[_LOG_PAGE - 1].moment if len(logged) > _LOG_PAGE else None
    older = last and Cursor(last.at, str(last.sequence))
    return page.render("audit.html", logged=logged[:_LOG_PAGE], holds=holds, about=about, older=older)


@router.get("/admin")
async def admin_page(page: Admin) -> Response:
    values = {"roles": ROLES, "scopes": keys.SCOPES, "shortest": users.SHORTEST_PASSWORD}
    return page.render("admin.html", users=await page.read(_everyone), api_keys=await page.read(keys.every), **values)


@router.get("/admin/users")
async def users_part(page: Admin) -> Response:
    return page.render("users_part.html", users=await page.read(_everyone))


@router.get("/admin/keys")
async def keys_part(page: Admin) -> Response:
    return page.render("keys_part.html", api_keys=await page.read(keys.every))


@router.get("/admin/users/{name}")
async def user_dialog(name: str, page: Admin) -> Response:
    return await _dialog(page, await page.read(lambda db: _user(db, name)))


@router.post("/admin/users")
async def add_user(page: Admin) -> Response:
    name = users.checked_new_name(page.field("name"))
    password_hash = await page.hashing(lambda: users.hash_password(page.field("password")))
    await page.write(lambda db: users.add(db, name, page.field("role"), password_hash, page.by, _limits(page)))
    return go_to("/admin")


@router.post("/admin/users/{name}")
async def change_user(name: str, page: Admin) -> Response:
    password, stored = page.field("password"), await page.read(lambda db: _user(db, name))
    password_hash = await page.hashing(lambda: users.hash_new_password(stored, password)) if password else None

    def change(db: Connection) -> tuple[users.User, UserEdit, list[str]]:
        user = _user(db, name)
        edit = UserEdit.from_form(page.field, user, _typed_limits(page))
        if edit.access:
            _limits(page)
        if edit.conflicts(user):
            return user, edit, []
        changed = users.change(
            db, name, page.by, role=edit.role, disabled=edit.disabled, access=edit.access, password_hash=password_hash
        )
        if password_hash:
            sessions.forgive(db, name)
        if edit.removes_second_factor and second_factors.remove(db, user.name, page.by, time.time()):
            changed.append("second_factor")
        return user, edit, changed

    before, edit, changed = await page.write(change)
    if edit.conflicts(before):
        reply = await _dialog(page, before, edit)
        reply.headers.update({"HX-Retarget": "#dialog", "HX-Reswap": "innerHTML"})
        return reply
    if changed and before.name == page.by:
        return go_to("/admin")  # which this admin may no longer be allowed to see
    said = {
        "role": f"now has the role {edit.role}",
        "disabled": "is disabled" if edit.disabled else "is enabled",
        "limited_to": f"now has {edit.access}",
        "password": "has a new password",
        "second_factor": "no longer has a second factor",
    }
    return done(f"{before.name} {' and '.join(said[each] for each in changed)}." if changed else "Nothing changed.")


@router.post("/admin/keys")
async def add_key(page: Admin) -> Response:
    scopes = [str(each) for each in page.form.getlist("scopes")]
    key = await page.write(lambda db: keys.add(db, page.field("name"), scopes, page.by, _limits(page)))
    reply = page.render("new_key.html", key=key)
    reply.headers["HX-Trigger"] = "changed"
    return reply


@router.post("/admin/keys/{name}/revoke")
async def revoke_key(name: str, page: Admin) -> Response:
    await page.write(lambda db: keys.revoke(db, name, page.by))
    return done(f"Revoked the key {name}.")


async def _dialog(page: Admin, user: users.User, edit: UserEdit | None = None) -> Response:
    """With an edit that was held back, the dialog keeps what it changed, and shows the rest as it now is."""
    account = Account.of(user)
    lock_out = await page.read(lambda db: sessions.lock_out(db, user.name, time.time()))
    values = {"edit": edit or UserEdit(account), "conflicts": edit.conflicts(user) if edit else []}
    enrolled = user.name in await page.read(second_factors.codes_left)
    return page.render(
        "user.html", user=user, account=account, lock_out=lock_out, enrolled=enrolled, roles=ROLES, **values
    )


def _typed_limits(page: Admin) -> Access:
    return Access.of(map(str, page.form.getlist("jurisdictions")), page.field("provider"))


def _limits(page: Admin) -> Access:
    typed = _typed_limits(page)
    return page.rules.limited_to(typed.jurisdictions, typed.provider)


def _user(db: Connection, name: str) -> users.User:
    if not (user := users.one(db, name)):
        raise Problem(404, "There is no such user.")
    return user


def _everyone(db: Connection) -> list[tuple[users.User, sessions.LockOut | None, bool]]:
    """Each user, any lock-out, and whether it has a second factor."""
    enrolled, now = second_factors.codes_left(db), time.time()
    return [(each, sessions.lock_out(db, each.name, now), each.name in enrolled) for each in users.everyone(db)]

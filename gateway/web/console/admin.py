"""Users and keys, for admins; the access log and the legal holds, for supervisors."""

import math
from dataclasses import dataclass

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.store import board, keys, retention, sessions, trail, users
from gateway.web.console.story import Moment, tell
from gateway.web.console.visit import Admin, Supervisor, done, go_to
from gateway.web.problems import Problem

router = APIRouter()
_LOG_PAGE = 100
_LOGGED = {
    "playback": ("recording.played", "call.listened", "evidence.exported", "summary.opened", "report.exported"),
    "accounts": ("user.signed_in", "user.sign_in_failed", "user.signed_out", "user.added", "user.changed"),
    "keys": ("key.added", "key.revoked"),
    "retention": ("hold.placed", "hold.lifted", "backup.restored", retention.REQUEST_ERASED, retention.CALL_ERASED),
}


@dataclass(frozen=True)
class _Logged:
    moment: Moment
    request_id: str | None
    incident: str | None


@router.get("/audit")
async def audit(visit: Supervisor, about: str = "playback", before: float = math.inf) -> Response:
    if about not in _LOGGED:
        raise Problem(404, "There is no such log.")

    def incident(db: Connection, request_id: str | None) -> str | None:
        mission = board.mission(db, request_id) if request_id else None
        return mission.request.incident if mission else None

    def read(db: Connection) -> tuple[list[_Logged], list[tuple[retention.Hold, str | None]]]:
        entries = trail.of_types(db, _LOGGED[about], 0, before, _LOG_PAGE)
        holds = [(each, incident(db, each.request_id)) for each in retention.holds(db).values()]
        return [_Logged(tell(each), each.request_id, incident(db, each.request_id)) for each in entries], holds

    logged, holds = await visit.read(read)
    older = logged[-1].moment.at if len(logged) == _LOG_PAGE else None
    return visit.page("audit.html", logged=logged, holds=holds, about=about, older=older)


@router.get("/admin")
async def admin_page(visit: Admin) -> Response:
    values = {"roles": users.ROLES, "scopes": keys.SCOPES, "shortest": users.SHORTEST_PASSWORD}
    return visit.page(
        "admin.html", users=await visit.read(users.everyone), api_keys=await visit.read(keys.every), **values
    )


@router.get("/admin/keys")
async def keys_part(visit: Admin) -> Response:
    return visit.page("keys_part.html", api_keys=await visit.read(keys.every))


@router.get("/admin/users/{name}")
async def user_dialog(name: str, visit: Admin) -> Response:
    if not (user := await visit.read(lambda db: users.one(db, name))):
        raise Problem(404, "There is no such user.")
    return visit.page("user.html", user=user, roles=users.ROLES)


@router.post("/admin/users")
async def add_user(visit: Admin) -> Response:
    name = users.checked_name(visit.field("name"))
    password_hash = await visit.hashing(lambda: users.hash_password(visit.field("password")))
    await visit.write(lambda db: users.add(db, name, visit.field("role"), password_hash, visit.by))
    return go_to("/admin")


@router.post("/admin/users/{name}")
async def change_user(name: str, visit: Admin) -> Response:
    password = visit.field("password")
    password_hash = await visit.hashing(lambda: users.hash_password(password)) if password else None

    def change(db: Connection) -> None:
        role, disabled = visit.field("role") or None, bool(visit.field("disabled"))
        users.change(db, name, visit.by, role=role, disabled=disabled, password_hash=password_hash)
        if password_hash:
            sessions.forgive(db, name)

    await visit.write(change)
    return go_to("/admin")


@router.post("/admin/keys")
async def add_key(visit: Admin) -> Response:
    scopes = [str(each) for each in visit.form.getlist("scopes")]
    key = await visit.write(lambda db: keys.add(db, visit.field("name"), scopes, visit.by))
    reply = visit.page("new_key.html", key=key)
    reply.headers["HX-Trigger"] = "changed"
    return reply


@router.post("/admin/keys/{name}/revoke")
async def revoke_key(name: str, visit: Admin) -> Response:
    await visit.write(lambda db: keys.revoke(db, name, visit.by))
    return done("Revoked.")

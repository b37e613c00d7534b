"""An admin's edit of a user, with what the dialog showed, so that it cannot undo another admin's unseen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from gateway.dispatch.access import Access
from gateway.store.sessions import fingerprint
from gateway.store.users import User


@dataclass(frozen=True)
class Account:
    """What a dialog shows of a user, and sends back."""

    role: str
    disabled: bool
    password_version: str
    limits: str

    @classmethod
    def of(cls, user: User) -> Self:
        """The hash is salted, so its fingerprint says only whether the password has been set again."""
        return cls(user.role, user.disabled, fingerprint(user.password_hash)[:12], str(user.access))


@dataclass(frozen=True)
class UserEdit:
    """Only what the admin changed in the dialog. The rest is None, and stays as it is by then."""

    seen: Account
    role: str | None = None
    disabled: bool | None = None
    sets_password: bool = False
    access: Access | None = None
    removes_second_factor: bool = False

    @classmethod
    def from_form(cls, field: Callable[[str], str], user: User, access: Access) -> Self:
        """A form that does not say what it showed can never enable a user, or change its limits."""
        now = Account.of(user)
        seen = Account(
            field("seen_role") or now.role,
            bool(field("seen_disabled")),
            field("seen_password") or now.password_version,
            field("seen_limits") or now.limits,
        )
        role, disabled = field("role") or seen.role, bool(field("disabled"))
        return cls(
            seen,
            role if role != seen.role else None,
            disabled if disabled != seen.disabled else None,
            bool(field("password")),
            access if field("seen_limits") and str(access) != seen.limits else None,
            bool(field("remove_second_factor")),
        )

    def conflicts(self, user: User) -> list[str]:
        """What has happened to the user since, and bears on this edit."""
        seen, now = self.seen, Account.of(user)
        found = []
        if now.disabled != seen.disabled and self.disabled is None and (self.role or self.sets_password):
            found.append(f"{user.name} has been {'disabled' if now.disabled else 'enabled'}.")
        if now.role != seen.role and self.role != now.role and (self.role or self.disabled is False):
            found.append(f"{user.name} has been given the role {now.role}.")
        if now.password_version != seen.password_version and self.sets_password:
            found.append(f"{user.name} has been given a new password.")
        if now.limits != seen.limits and self.access and self.access != user.access:
            found.append(f"{user.name} has been given {now.limits}.")
        return found

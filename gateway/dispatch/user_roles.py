"""The roles of the console's users."""

from typing import Literal, get_args

Role = Literal["wallboard", "coordinator", "supervisor", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may. A wallboard only shows the board and the map."""

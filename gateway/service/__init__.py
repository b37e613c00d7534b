"""The running gateway: the cores wired to the edges."""

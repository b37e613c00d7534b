"""Checking an installation: `doctor` and `line-test`."""

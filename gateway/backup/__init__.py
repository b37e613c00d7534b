"""Backing up a running gateway, and restoring it on either database."""

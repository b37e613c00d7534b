"""Knowing whether the gateway works, and telling someone when it does not."""

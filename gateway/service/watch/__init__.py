"""Monitoring: whether the gateway works, and who is told when it does not."""

"""Calls through Asterisk. The service and radio use it only through `interface.py`."""

"""The cascade's calls: placing them, recording what happens, and picking up after a fault."""

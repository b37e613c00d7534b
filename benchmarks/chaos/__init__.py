"""Real gateways and real calls under seeded faults, judged from the outside. See docs/chaos.md."""

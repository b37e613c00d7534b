"""How fast the gateway is, measured at the far end of real calls. See docs/performance.md."""

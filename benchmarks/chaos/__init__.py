"""Real gateways and real calls under seeded faults, judged from the outside. See docs/contributing/measurements.md.

Who does what:

- CAD: Sends a request every 2 to 8 s while fewer than five await an aircraft, to each node in turn. It retries with the
  same `Idempotency-Key` until it gets 202. It amends the hazards of every second request at a chosen moment of a call,
  and changes half of those back once the desk has heard it. Every fifth request is another agency's, 90 miles away,
  with the number of the one before.
- 16 provider desks: Accept, decline for one of three reasons, hang up when asked why, are busy or do not answer. Ten
  also read texts, and some reply in a race with their own call or after the next provider was asked.
- The coordinator: Acknowledges alerts on the desk phone, acts on requests that CAD shows as needing a person, and
  replays parked deliveries. It completes a flight only after that desk was told to fly, and waits up to 60 s without a
  fault for any news that the desk is owed.
- The coordinator, given a call by Asterisk: Launches a willing provider at once, unless another has accepted, and
  enters that when the API is back.
- The region: The two agencies are in two jurisdictions. Each request in turn is reported again by another agency and
  linked, is given a hospital's turndown while a desk decides, is moved to the other county in mid-call, or sees an
  aircraft go out of service for 20 s as its phone rings.
- A stranger: Calls in every 30 s.
"""

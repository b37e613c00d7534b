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

Two worlds run at once: one node on SQLite with one Asterisk, and two nodes on PostgreSQL with two. Each Asterisk has
two trunks to a further Asterisk, which stands for the carrier and is never broken. A seed fixes the schedule and the
desks' answers, but not the timing. build/chaos/ keeps each world's logs, its schedule, and all that was observed.

Each fault waits a few seconds for a chosen moment of a call, such as the key that confirms a flight. The last three
kinds overlap the others, which come one at a time:

- Gateway: `kill -9`: briefly, long enough for calls to go to the desk, and during its start. SIGTERM. SIGSTOP for 1 to
  15 s. With two nodes: the lead, the standby, or both killed.
- Asterisk: Killed and restarted (one, or both), frozen, cut off from the lead. The event socket closed, or half open.
- Trunk: Answering 503, or nothing: the first trunk, or both.
- Database: PostgreSQL stopped, killed, frozen, or cut off from either node. SQLite locked by another process.
- Disk: Full, on a tmpfs. Every write failing, by `RLIMIT_FSIZE`, which also stands in for a full disk where mounting is
  not allowed.
- CAD: Answering 503, hanging, or rejecting with 400, 409 or 422.
- Twilio: Answering 503, or hanging.
- Clock: The lead's, stepped forwards or backwards by 45 s to a day, and later stepped back. This is done in Python's
  `time` module, so log lines and webhook signatures keep the true time.

What is simulated:

- Time is compressed. An outage lasts up to 16 s and not an hour, and `[timing]` is shortened to match.
- The dialogs are the real ones, with each prompt cut to a few words. Desks know a sentence by its exact samples, once
  70% of them have come. Each provider has one aircraft, and a turndown names the provider.
- Only hazards are amended. What a coordinator tells a provider by hand is not judged.
- CAD, Twilio and the carrier are stand-ins. Radio, feeds and the console are not used.

The `--short` run, part of `make test`, shares its machine with other tests. So it fails only on the counts of the
promises, without the 30 s rule of `stalled`.
"""

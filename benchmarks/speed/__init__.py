"""How fast the gateway is, measured at the far end of real calls. See docs/contributing/measurements.md.

The parts, as `--only` names them:

- `dialing`: 40 requests, one at a time, each timed from the POST to the INVITE. The usual store has 12 aircraft and
  5,000 requests: 1,000 a year for five years. Then 20 with 1,000 aircraft, and 20 with 50,000 requests. Start-up runs
  from starting the process until `/readyz` passes.
- `region`: 10 jurisdictions, 200 aircraft and 50 open requests, of which 25 have an aircraft flying and 25 go on
  ringing providers who never answer. 40 more are timed as in `dialing`, and each finds its county by its position.
  Then the whole board is fetched 40 times, for a coordinator who has every county. A browser's drawing is not timed.
- `replies`: 18 overlapping calls, 12 keyed and 6 spoken, each with four answers: the gate, accepting, the ETA and
  confirming. Timed from the key's release, or the answer's last packet above -59 dBFS, to the first audible packet of
  the reply. Some spoken answers fall within a second of another call's.
- `brief`: One call about a motorcycle crash, with a place, coordinates, a patient's weight and a need for a hoist.
  Timed from the gate's key to the start of the decision question. Whisper must then find every digit in what arrived,
  and no other.
- `lengths`: That crash without the hoist, for desks that pick up after 2 s, hear every prompt out and press a key 0.8 s
  after it. Timed from the POST to CAD's webhook: when the first accepts, after one weather turndown, and when the third
  aircraft on one line accepts. The call-back after a weather check is timed from its answer to its question's end.
- `cascade`: The drill's `cascade` scenario, once, from the POST to the last hang-up. Dead air is every wait for a dial
  or a reply, and every gap in the gateway's audio.
- `load`: Whole accepting calls of about 70 s, each for its own request and aircraft, and replaced as they end. Places
  and coordinates all differ; natures and agencies come from lists of 12. Calls are added over 11 s and held for 11 s,
  in steps of about 20%.
- `spoken`: The same with spoken answers, in steps of five calls and 40 s. Replies must come within 1.5 s.
- `soak`: Calls that are accepted (one in eight), busy, or answered and dropped. Measured just after 200, 600 and 1,000,
  once the gateway has used under 0.15 of a core for 6 s. Flat means that since the first look memory has risen by at
  most 5%, sockets by at most five (idle HTTP connections are pooled), and nothing else at all.

A step of load fails on any gap above 0.1 s in a prompt, a key with no reply within 1 s, a prompt of the wrong length,
or a wrong ETA at CAD. A step that fails is held once more, for bare too. The figure is the last step that was held, and
memory is the process's peak up to then.

The gateway is a `rotorcall serve` process with the default models, SQLite, the `ssv-862` policy, webhooks to a stand-in
CAD, no texts, and `asterisk.calls_per_second = 100`. Its voice's stock is already on disk, as it is after a gateway's
first idle minutes. The far end is a small SIP phone outside Asterisk. It sends RTP and RFC 4733 keys, takes arrival
times from the kernel, and tells only sound from silence. Its words are a Piper voice. It answers with a greeting, in
the accuracy benchmark's busy room; in `dialing` and `soak`, and for stock and the peer, its line is quiet.

What it is compared with:

- Bare: The least ARI script that dials, plays a file and takes a key. Like the gateway, it shares no disk with
  Asterisk, and plays through the media socket. A script that had Asterisk play its own files would hold more calls.
- Stock: Bare, which waits for a 0.6 s pause, runs faster-whisper with its defaults on the same model, and then has
  Piper say the first sentence of the gateway's reply. 12 samples.
- Peer: Bare, which hands the audio to a Pipecat 1.15 bot laid out as `pipecat init` writes one: Silero, its turn model,
  and the same Whisper and Piper, with its defaults but for a longer wait for Whisper. Fixed replies stand in for the
  language model. 12 samples.

The run needs Linux, an idle machine, about half an hour, and the call-center recordings in `ROTORCALL_TEST_DATA`. It
writes every sample to build/bench.json. A figure from calls that went wrong counts as missed.
"""

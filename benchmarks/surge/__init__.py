"""The worst days, the longest reads and the largest inputs, each beside real calls to one `rotorcall serve`.

The parts, which `--only` chooses among:

- `fog`: Five aircraft decline 30 nearby requests for weather at base, each on as few calls as the gateway allows. After
  240 s CAD cancels any that are left. Then a new request must be assigned within 100 s, with every turndown told.
- `mass-casualty`: 30 patients at one scene, and five aircraft that accept. One lands as a new request arrives, and must
  go to the request that has waited longest.
- `reads`: The time from POST to INVITE, idle and under each long read, with 2,000 requests stored. It may double.
- `retention`: During a first pass over 20,000 requests, a new one must be searchable and its call sealed within 15 s.
- `limits`: Each input at its largest, while a provider listens on another call and further requests are dialed.

`--times` multiplies the requests of the first three. Both days run with 2,000 requests stored, and with a poller, a
year's report and the board each fetched again a second after it came. The chaos run's judge reads their history. The
gateway is stopped, and the run lost, if it takes over 1,500 MB.

The desks answer by key, and know only what has been played to them. Silences need a quiet machine: the voice runs at a
low priority, and is the first thing that other work starves.
"""

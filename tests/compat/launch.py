"""The `rotorcall` command with its clock moved: `launch.py SECONDS speech|silent ARGUMENTS...`.

The released site was stopped at one moment, and what the gateway does with it depends on how long ago that was.
`silent` leaves the speech models out, for a gateway that has no Asterisk to speak to.
"""

import runpy
import sys
import time
from unittest import mock

if __name__ == "__main__":
    _, shift, speech, *arguments = sys.argv
    real_time = time.time
    time.time = lambda: real_time() + float(shift)
    if speech == "silent":
        from gateway.cli import serve

        # Each keeps to its class's names. A voice that always had another sentence to learn would hold the event loop.
        hearing = mock.MagicMock(spec=serve.Hearing, **{"transcribe.return_value": []})
        voice = mock.MagicMock(spec=serve.Voice, **{"next_uncached.return_value": None})
        mock.patch.object(serve, "Hearing", return_value=hearing).start()
        mock.patch.object(serve, "Voice", return_value=voice).start()
    sys.argv = ["rotorcall", *arguments]
    runpy.run_module("gateway", run_name="__main__")

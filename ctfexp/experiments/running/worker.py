"""The start of a worker process. Nothing heavy is imported here, so that this runs first."""

import gc
import signal


def prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers itself.
    # Imports and compilation make many lasting objects, which need not be walked again and again.
    gc.set_threshold(100_000, 50, 100)

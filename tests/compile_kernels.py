"""Fill numba's cache once, as test processes that start together would each compile the same."""

from helpers import FS, ROOT, read

import ctfexp

meeting = read(ROOT / "examples/meeting/meeting.wav")[:, : 4 * FS]
ctfexp.dereverberate(meeting, FS, method="wpe_mwf")

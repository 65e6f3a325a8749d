"""When this process imported ctfexp. A file that is newer was edited since."""

import time

IMPORTED_AT = time.time()

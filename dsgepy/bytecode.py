"""Keep a limit on the size of files from breaking the installation.

Under `ulimit -f`, some versions of Python cut a module's cached bytecode short and keep it. Every
later import of that module then fails, with or without the limit.
"""

import os
import sys
from contextlib import suppress

_AMPLE_BYTES = 10_000_000  # No module's bytecode is this large.


def protect_cache() -> None:
    """Under a small limit, cache no more bytecode, and delete any that was cut off at it."""
    if sys.platform == "win32":
        return
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    if limit == resource.RLIM_INFINITY or limit >= _AMPLE_BYTES:
        return
    sys.dont_write_bytecode = True
    for name in ("dsgepy", __name__):
        spec = sys.modules[name].__spec__
        with suppress(OSError):
            if spec and spec.cached and os.path.getsize(spec.cached) == limit:
                os.remove(spec.cached)

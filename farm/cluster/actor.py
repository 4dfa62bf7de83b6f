"""What runs in a Ray actor.

The driver sends `Worker` by value, so that it also runs on a node whose olocqs is missing or
different, and can say so. It may therefore use only constants from the rest of olocqs.
"""

import gc
import hashlib
import importlib
import pickle
import sys
import zlib
from pathlib import Path

from olocqs.farm.cluster.protocol import DONE, PICKLE_PROTOCOL, RAISED

_PACKAGES = ("trajectory", "kinematics", "dynamics", "planners", "icu", "farm", "scenarios")


class Worker:
    def call(self, payload: bytes) -> tuple[str, bytes, int]:
        """The status, the result or message, and a checksum that ties them to this call.

        Ray sees only bytes: it would hand over arrays read-only.
        """
        try:
            function, arguments = pickle.loads(payload)
            status, body = DONE, pickle.dumps(function(*arguments), PICKLE_PROTOCOL)
        except Exception as error:
            status, body = RAISED, f"{type(error).__name__}: {error}".encode(errors="replace")
        return status, body, checksum(payload, body)

    def heartbeat(self) -> None:
        """It is answered even during a long call, unless the process is frozen or cut off."""

    def identify(self) -> tuple[str | None, str]:
        """This node's `source_digest` and its Python; or None, and why there is no olocqs."""
        try:
            return source_digest(), sys.executable
        except Exception as error:
            return None, f"{sys.executable}: {error}"


def checksum(call: bytes, result: bytes) -> int:
    return zlib.crc32(result, zlib.crc32(call))


def source_digest() -> str:
    """The version, and a digest of the source: two checkouts of one version can differ."""
    digest = hashlib.sha256()
    for name in _PACKAGES:
        folder = Path(importlib.import_module(f"olocqs.{name}").__path__[0])
        for path in sorted(folder.rglob("[a-z_]*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{importlib.import_module('olocqs').__version__} (source {digest.hexdigest()[:8]})"


def warm_up(method: str) -> None:
    """Load the kernels of a method's tasks, of windows, of streams and of IK branches."""
    from olocqs.farm import ik_branches, long_paths, workers  # noqa: F401
    from olocqs.planners.convex import stream_fit  # noqa: F401
    from olocqs.planners.registry import method_named
    from olocqs.trajectory import compiled

    method_named(method)
    compiled.warm_up()
    gc.collect()
    gc.freeze()  # or a full collection, over all that Numba holds, would stall some round

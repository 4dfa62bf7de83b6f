"""What runs in a Ray actor."""

from __future__ import annotations

import gc
import pickle

from olocqs.farm.ray_messages import DONE, PICKLE_PROTOCOL, RAISED


class Worker:
    def call(self, payload: bytes) -> tuple[str, bytes | str]:
        """Ray sees only bytes: it would hand over arrays read-only."""
        try:
            function, arguments = pickle.loads(payload)
            return DONE, pickle.dumps(function(*arguments), PICKLE_PROTOCOL)
        except Exception as error:
            return RAISED, f"{type(error).__name__}: {error}"


def warm_up(method: str, with_torque: bool) -> None:
    """Load the kernels that tasks call. The choice of IK branches also checks its plans."""
    from olocqs.farm import poses, verify  # noqa: F401
    from olocqs.planners.registry import method_named

    method_named(method).warm_up()
    verify.warm_up(with_torque)
    gc.collect()
    gc.freeze()  # or a full collection, over all that Numba holds, would stall some round

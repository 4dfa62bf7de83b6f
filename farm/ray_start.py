"""Starting a private Ray that listens on loopback only and contacts nothing, or joining one."""

from __future__ import annotations

import logging
import os
import secrets
from typing import Any
from unittest import mock

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would upload the working folder
    "RAY_ENABLE_AUTO_CONNECT": "0",
}
_PRIVATE = {
    # Despite its name, this keeps the node's address at 127.0.0.1 on Linux too, and skips the
    # search for a routable one.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",
}
_OBJECT_STORE_BYTES = 100 * 2**20


def start_ray(workers: int, address: str | None, folder: str) -> Any:
    """Import Ray, which reads the environment as it loads, and return the connected module."""
    if address is None:
        for name in [name for name in os.environ if name.startswith("RAY_")]:
            del os.environ[name]  # a user's settings for some cluster must not reach this one
        os.environ.update(_PRIVATE, RAY_AUTH_TOKEN=secrets.token_hex(32), RAY_TMPDIR=folder)
    os.environ.update(_ALWAYS)

    import ray
    from ray._private.node import Node

    quiet: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
    if address is not None:
        ray.init(address=address, **quiet)
        return ray
    # Even with the dashboard off, Ray's API server would query cloud metadata services.
    with mock.patch.object(Node, "start_api_server"):
        ray.init(
            address="local",
            include_dashboard=False,
            num_cpus=workers,
            num_gpus=0,
            resources={"TPU": 0},
            object_store_memory=_OBJECT_STORE_BYTES,
            _temp_dir=folder,
            **quiet,
        )
    return ray

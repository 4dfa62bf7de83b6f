"""Starting a private Ray that listens on loopback only and contacts nothing, or joining one."""

import logging
import os
import secrets
import socket
from typing import Any
from unittest import mock

from olocqs.farm.cluster.address import AUTO, host_and_port
from olocqs.trajectory.errors import InputError

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would upload the working folder
    "RAY_ENABLE_AUTO_CONNECT": "0",
}
# Despite its name, this keeps the node's address at 127.0.0.1 on Linux too, and skips the search
# for a routable one.
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_PRIVATE = {**_LOOPBACK, "RAY_AUTH_MODE": "token", "RAY_worker_niceness": "0"}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_CONNECT_TIMEOUT = 5.0  # [s]
_OBJECT_STORE_BYTES = 100 * 2**20


def start_ray(workers: int, address: str | None, folder: str) -> Any:
    """Import Ray, which reads the environment as it loads, and return the connected module."""
    for name in {"RAY_AUTH_TOKEN_PATH", "NUMBA_CACHE_DIR"} & os.environ.keys():
        os.environ[name] = os.environ[name] and os.path.abspath(os.environ[name])
    os.chdir(folder)  # Ray puts the driver's working folder first on every worker's import path
    if address is not None:
        return _join(address)
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]  # a user's settings for some cluster must not reach this one
    os.environ.update(_ALWAYS | _PRIVATE, RAY_AUTH_TOKEN=secrets.token_hex(32), RAY_TMPDIR=folder)

    import ray
    from ray._private.node import Node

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
            **_QUIET,
        )
    return ray


def _join(address: str) -> Any:
    """Ray would retry each of the usual mistakes for minutes, so they are looked for first."""
    os.environ.update(_ALWAYS)
    if address == AUTO:
        address = os.environ.pop("RAY_ADDRESS", "") or AUTO
    if address != AUTO:
        _check_reachable(address)

    import ray
    from ray._private.services import find_node_ids

    head = "HEAD:PORT" if address == AUTO else address
    outside = f"this machine is not a node of the cluster; first run: ray start --address {head}"
    if not find_node_ids():  # type: ignore[no-untyped-call]
        raise InputError(outside)
    try:
        ray.init(address=address, **_QUIET)
    except (ray.exceptions.AuthenticationError, ConnectionError, RuntimeError, ValueError) as error:
        # An older Ray raises an empty `ConnectionError` while it handles the telling one.
        cause = error.__cause__ or (error if str(error) else error.__context__)
        reason = " ".join(str(cause).split())
        if isinstance(error, ray.exceptions.AuthenticationError) or "AuthenticationError" in reason:
            raise InputError(
                f"the Ray cluster at {address} needs its token, which is missing or wrong here. "
                "Copy ~/.ray/auth_token from the head, or set RAY_AUTH_TOKEN or "
                "RAY_AUTH_TOKEN_PATH, and set RAY_AUTH_MODE=token; for a cluster with no token, "
                "set RAY_AUTH_MODE=disabled"
            ) from None
        if reason.startswith("No node info found"):  # the node that runs here is another cluster's
            raise InputError(outside) from None
        raise InputError(f"cannot join the Ray cluster at {address}: {reason:.400}") from None
    return ray


def _check_reachable(address: str) -> None:
    try:
        with socket.create_connection(host_and_port(address), _CONNECT_TIMEOUT) as connection:
            if connection.getpeername()[0] in ("127.0.0.1", "::1"):
                os.environ.update(_LOOPBACK)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"no Ray cluster answers at {address} ({reason}); give the address that "
            "`ray start --head` printed"
        ) from None

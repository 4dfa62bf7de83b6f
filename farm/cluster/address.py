"""The address of a Ray cluster, as users give it."""

import re

from olocqs.trajectory.errors import InputError

AUTO = "auto"  # the cluster of which this machine is a node

_HOST_AND_PORT = re.compile(r"(?:([\w.-]+)|\[([0-9A-Fa-f:.]+)\]):([0-9]{1,5})")


class ClusterError(InputError):
    """The address, the token or a node is wrong, so the message is to name no scenario."""


def check_address(address: str | None) -> None:
    """Ray reads other words too: for "local" it would start a cluster that is open to all."""
    if address is not None and address != AUTO:
        host_and_port(address)


def host_and_port(address: str) -> tuple[str, int]:
    match = _HOST_AND_PORT.fullmatch(address) if isinstance(address, str) else None
    if match is None or not 0 < int(match[3]) < 2**16:
        raise ClusterError(
            f"the address is {address!r:.80}; it must be the HOST:PORT of a Ray head, such as "
            f"10.0.0.1:6379, or {AUTO!r}"
        )
    return match[1] or match[2], int(match[3])

"""`ray start` that contacts nothing but its own cluster: node.py IP [ray's arguments]."""

import os
import sys
from unittest import mock

os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")

from ray._private import ray_constants, services
from ray._private.node import Node
from ray.scripts.scripts import cli

ip, *arguments = sys.argv[1:]
with (
    mock.patch.object(Node, "start_api_server"),  # it would query cloud metadata services
    mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", True),
    mock.patch.object(services, "node_ip_address_from_perspective", return_value=ip),
):
    cli(
        [
            "start",
            f"--node-ip-address={ip}",
            "--num-gpus=0",
            '--resources={"TPU": 0}',
            f"--object-store-memory={80 * 2**20}",
            "--min-worker-port=0",
            "--max-worker-port=0",
            "--dashboard-agent-listen-port=0",
            *arguments,
        ]
    )

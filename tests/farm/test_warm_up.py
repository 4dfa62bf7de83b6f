"""Nothing compiles, or loads from the cache, once a generator is made."""

import subprocess
import sys

import pytest

# In a process of its own, where no other test has called a kernel.
SCRIPT = """
import sys
import numpy as np
from numba.core import event
import olocqs

robot = olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0, "torque": np.inf})
start = np.radians([-40, -45, 180, 0, 45, -40])
generator = olocqs.Generator(robot, start, 0.01, method=sys.argv[1], background=False)
orders = [
    lambda: generator.push(start + 0.2),
    lambda: generator.push(robot.forward(start - 0.2)),
    lambda: generator.retarget(start + 0.1),
    lambda: generator.push(start - 0.3),
    generator.stop,
]
if sys.argv[1] != "blend":
    orders[2:2] = [
        lambda: setattr(generator, "speed", 0.5),
        lambda: setattr(generator, "limits", robot.limits.replace(velocity=0.2, torque=99)),
    ]
with event.install_recorder("numba:compiler_lock") as recorder:
    for number, order in enumerate(orders):
        order()
        for _ in range(15):
            state = generator.step()
        assert not recorder.buffer, f"order {number} compiled a kernel"
assert not np.array_equal(state.position, start)
"""


@pytest.mark.parametrize("method", ["fastest", "olocqs1988", "corners", "blend"])
def test_no_order_compiles_a_kernel(method):
    done = subprocess.run([sys.executable, "-c", SCRIPT, method], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

"""Ways to make a real worker misbehave. Each is sent to it as a task, and acts on later ones."""

import os
import pickle
import time
import zlib

import numpy as np
from support.cluster.nodes import wait_for

from olocqs.farm import workers
from olocqs.planners.method import Task

_run_batch = workers.run_batch


def on_each_worker(farm, function, *arguments):
    """By worker, what the function returned there."""
    batches = [[Task(function, arguments, "test")]] * farm.size
    replies = farm.run(batches, 60.0, 0.0).replies
    return {reply.worker: reply.results[0] for reply in replies if reply.results}


def on_both(farm, *call):
    """The same, once both workers of a farm of two have answered."""
    return wait_for(lambda: len(found := on_each_worker(farm, *call)) == 2 and found, "two workers")


def pids(farm):
    return on_both(farm, os.getpid)


def _for_next_batches(count, change):
    def run_batch(tasks, budget):
        nonlocal count
        if tasks[0].kind == "test":
            return _run_batch(tasks, budget)
        count -= 1
        if not count:
            workers.run_batch = _run_batch
        return change(*_run_batch(tasks, budget))

    workers.run_batch = run_batch
    return True


def wait_for_file(path):
    return wait_for(path.exists, "a file")


def heal():
    workers.run_batch = _run_batch
    return True


def raise_errors(count):
    def fail(results, seconds):
        raise ZeroDivisionError("sabotage")

    return _for_next_batches(count, fail)


def dawdle(count, delay):
    return _for_next_batches(count, lambda *reply: time.sleep(delay) or reply)


def answer_nonsense(count):
    """Well-formed replies whose results are of the wrong type."""
    return _for_next_batches(count, lambda results, seconds: (["nonsense"] * len(results), seconds))


def miscalculate(count, error):
    """Results of the right shape, in which every float is off by this share; it may be nan."""

    def spoil(value):
        if isinstance(value, np.ndarray) and value.dtype == float:
            return value * (1 + error)
        if isinstance(value, tuple) and hasattr(value, "_make"):
            return value._make(map(spoil, value))
        return type(value)(map(spoil, value)) if isinstance(value, tuple | list) else value

    return _for_next_batches(count, lambda results, seconds: (spoil(results), seconds))


def garble():
    """The next result has a bit flipped after the worker has sealed it, as if on the wire."""
    dumps, crc32 = pickle.dumps, zlib.crc32
    sound = {}

    def garbled_dumps(value, *arguments, **keywords):
        data = dumps(value, *arguments, **keywords)
        if isinstance(value, tuple) and isinstance(value[0], list) and value[0] != [True]:
            flipped = bytearray(data)
            flipped[len(data) // 2] ^= 1
            sound[bytes(flipped)] = data
            return bytes(flipped)
        return data

    pickle.dumps = garbled_dumps
    zlib.crc32 = lambda data, *start: crc32(sound.get(bytes(data), data), *start)
    return True

"""Processes that a test starts and ends itself."""

import contextlib
import subprocess
import sys
import time

_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


@contextlib.contextmanager
def process(*command, **options):
    started = subprocess.Popen([sys.executable, "-m", *command], stderr=subprocess.DEVNULL, **options)
    try:
        yield started
    finally:
        started.kill()
        started.wait()


def dask_scheduler(*flags):
    return process("distributed.cli.dask_scheduler", *flags, *_ON_LOOPBACK)


def dask_worker(address, **options):
    return process("distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", *_ON_LOOPBACK, **options)

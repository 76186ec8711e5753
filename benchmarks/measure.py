"""Timing and memory."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

RELEASE = "5757bf27ddd17d869f1bb4968dc4726adb136eb6"
"""The first release: even coverage, compiled by Numba, and first-order leaps."""
ROOT = Path(__file__).parent.parent
# A child inherits its parent's peak memory, so a small launcher stands between them.
_LAUNCHER = """import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
sys.exit(bool(status))"""


def seconds(work, repeats=3):
    """The best of some tries."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_process(*arguments, cold=False, source=None):
    """The seconds and peak megabytes of Python with these arguments.

    `cold` has no compiled models, and `source` is a folder to import rubella from.
    """
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"RUBELLA_CACHE": folder} if cold else {})
        environment |= {"PYTHONPATH": str(source)} if source else {}
        command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
        output = subprocess.check_output(command, cwd=folder, env=environment)
    return tuple(map(float, output.split()))


def command(*arguments, **options):
    return in_process("-m", "rubella", *arguments, **options)


@contextmanager
def released_source():
    """A folder to import `RELEASE` from, or None if this is not a clone with its history."""
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        show("the first release", "skipped: this is not a clone with its history")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder) / "src"


def loosest(error_at, allowed=1e-6):
    """The loosest tolerance, in quarter decades, at which the error is allowed, as it is at the next."""
    passed = None
    for exponent in range(16, 57):
        tolerance = 10 ** (-exponent / 4)
        if error_at(tolerance) > allowed:
            passed = None
        elif passed:
            return passed
        else:
            passed = tolerance
    return passed


def show(label, text):
    print(f"  {label:<58}{text}", flush=True)

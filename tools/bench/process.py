"""Measures a command as a process of its own, on Linux."""

import os
import subprocess
import sys
import time


def measure(command: list[str], what: str | None = None) -> tuple[float, int]:
    """The seconds that a command takes, and its peak resident bytes.

    If it fails, this exits with a message that calls it `what`, or gives its words.
    """
    start = time.perf_counter()
    process = subprocess.Popen(command)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"error: {what or ' '.join(command)} failed")
    return seconds, usage.ru_maxrss * 1024

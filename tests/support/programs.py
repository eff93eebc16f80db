"""Where the built programs are, and how tests run them."""
import os
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MBWU_BUILD", ROOT / "build"))
MBWUCTL = BUILD / "bin/mbwuctl"
AGENT = BUILD / "bin/mbwu-agent"
KVSERVER = BUILD / "bin/mbwu-kvserver"
IS_ROOT = os.geteuid() == 0


def run(*argv, expect=0, timeout=120, **options):
    """Runs a program to its end. `expect` is an exit status, a tuple of them, or None for any."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                          errors="replace", timeout=timeout, **options)
    allowed = (expect,) if isinstance(expect, int) else expect
    assert allowed is None or done.returncode in allowed, (
        f"{argv} exited {done.returncode}\n{done.stdout}\n{done.stderr}")
    assert "Sanitizer" not in done.stderr and "runtime error:" not in done.stderr, done.stderr
    return done


def mbwuctl(*arguments, **options):
    return run(MBWUCTL, *arguments, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout=30):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value

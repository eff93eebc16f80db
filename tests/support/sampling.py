"""Runs the sampler, with its real collectd, through tests/sampling/probe.c."""
import json
import os
import subprocess
import threading
from pathlib import Path

import yaml

from support.programs import BUILD, wait_until

PROBE = BUILD / "tests/sampler-probe"
PLUGIN = BUILD / "lib/mbwu/mbwu.so"


def write_tree(root, files):
    """Each file is replaced whole, so that a reader never sees a part, as under /sys."""
    for name, text in files.items():
        path = Path(root) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(".draft")
        draft.write_text(f"{text}\n")
        draft.replace(path)


def write_config(folder, **config):
    (folder / "work").mkdir(parents=True, exist_ok=True)
    path = folder / "probe.yaml"
    path.write_text(yaml.safe_dump({"work_dir": "work", "interval": "0.1s", **config}))
    return path


def process_fields(pid):
    """/proc/PID/stat from the state on; a process that has gone looks like a zombie."""
    try:
        return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(") ")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return ["Z", "0"]


def is_running(pid):
    return process_fields(pid)[0] != "Z"


class Sampler:
    def __init__(self, folder, program=PROBE, environment=None, user=None, enter=(), **config):
        self.folder = folder
        self.samples, self.meters = [], {}
        path = write_config(folder, **config)
        if user:
            os.chown(folder / "work", user, -1)
        self.process = subprocess.Popen(
            [*enter, program, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, text=True, user=user, env={**os.environ, **(environment or {})})
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self):
        for line in self.process.stdout:
            if line.endswith("\n") and "meter" in (item := json.loads(line)):
                self.meters[item["meter"]] = item
            elif line.endswith("\n"):
                self.samples.append(item)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        if self.process.returncode is None:
            self.process.stdin.close()
            assert self.finish() == (0, "")

    def finish(self):
        """Waits for the probe's end, and gives its status and what it said."""
        status = self.process.wait(60)
        self.reader.join()
        return status, self.process.stderr.read()

    def tell(self, line):
        print(line, file=self.process.stdin, flush=True)

    def series(self, name):
        return [sample for sample in list(self.samples) if sample["series"] == name]

    def values(self, name):
        return [sample["value"] for sample in self.series(name)]

    def wait_for(self, name, accept=lambda sample: sample["value"] is not None, after=0):
        """The first acceptable sample of the series that was taken after a monotonic time."""
        def found():
            assert self.process.poll() is None, self.finish()
            return next((s for s in self.series(name) if s["at"] > after and accept(s)), None)
        try:
            return wait_until(found, name)
        except AssertionError as failure:
            raise AssertionError(f"{failure}; last: {self.series(name)[-3:]}") from None

    def collectd_pid(self):
        def child():
            return next((int(path.name) for path in Path("/proc").glob("[0-9]*")
                         if process_fields(path.name)[1] == str(self.process.pid)), None)
        return wait_until(child, "collectd")

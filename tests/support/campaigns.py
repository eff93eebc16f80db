"""Writes and runs campaigns, and checks that a run leaves nothing behind."""
import contextlib
import json
import os
import re
import sqlite3
import subprocess
from pathlib import Path

import yaml

from support.programs import MBWUCTL, run, wait_until
from support.records import open_records

INVALID = 3  # the exit status, which rounds as short as a test's may well earn
READ_ONLY = {"file": "c", "properties": {"recordcount": 2000, "fieldcount": 1, "fieldlength": 4082,
                                         "requestdistribution": "uniform"}}
# A read of one of these fetches a block of four, an amplification far above a short window's noise.
AMPLIFIED = {"file": "c", "properties": {**READ_ONLY["properties"], "fieldlength": 1000}}
BRIEF = {"threads": [4], "round": "100ms", "warmup": "0s", "max_rounds": 3, "caching": "off"}


def emulated(count=1, size="64MiB", **caps):
    return {"emulated": {"count": count, "size": size, **caps}}


def processes():
    """(id, parent's id, arguments) of each that has not ended."""
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, parent = (folder / "stat").read_text().rpartition(") ")[2].split()[:2]
            if state != "Z":
                words = (folder / "cmdline").read_text(errors="replace").split("\0")
                yield int(folder.name), int(parent), words


def descendants(root, name=""):
    """The ids of those whose program's name holds `name`."""
    table, family = list(processes()), {root}
    while more := {pid for pid, parent, _ in table if parent in family} - family:
        family |= more
    return [pid for pid, _, words in table if pid in family - {root}
            and name in os.path.basename(words[0])]


def _cgroups():
    return {os.path.join(parent, name) for parent, names, _ in os.walk("/sys/fs/cgroup")
            for name in names if name.startswith("mbwu-")}


def _of_strangers(cgroups):
    """Those of agents that run beside the tests. A cgroup's name has its agent's process id."""
    strangers = {pid for pid, _, _ in processes()} - set(descendants(os.getpid()))
    return {path for path in cgroups
            if any(int(pid) in strangers for pid in re.findall(r"/mbwu-(?:\w+-)??(\d+)", path))}


class Site:
    """A folder for one campaign. Local agents keep their state in it too, and every process that
    it starts inherits its name, so whatever they leave behind can be traced."""

    def __init__(self, folder, enter=(), program=MBWUCTL):
        self.folder, self.command = folder, [*enter, program]
        self.campaign, self.output = folder / "campaign.yaml", folder / "run"
        (folder / "state").mkdir()
        self.environment = {**os.environ, "TMPDIR": str(folder / "state")}
        self.cgroups_before = _cgroups()

    def write(self, platforms, measure=None, **keys):
        self.campaign.write_text(yaml.safe_dump({
            "workload": READ_ONLY, "rocksdb": {"options": "write_buffer_size=1048576"},
            "measure": {**BRIEF, **(measure or {})}, "platforms": platforms, **keys},
            sort_keys=False))
        return self

    def directories(self, *names):
        for name in names:
            (self.folder / name).mkdir(exist_ok=True)
        return {"directories": list(names)}

    def mbwuctl(self, *arguments, **options):
        return run(*self.command, *arguments, env=self.environment, cwd=self.folder,
                   **{"timeout": 900, **options})

    def run(self, *flags, expect=(0, INVALID), **options):
        self.done = self.mbwuctl(self.campaign, "-o", self.output, *flags, expect=expect, **options)
        return self.results() if (self.output / "results.json").exists() else None

    def results(self):
        return json.loads((self.output / "results.json").read_text())

    @contextlib.contextmanager
    def started(self, *flags, quiet=False):
        """The controller's process. What it said is in `self.said` afterwards."""
        with open(self.folder / "said", "w+") as said, subprocess.Popen(
                [*map(str, [*self.command, self.campaign, "-o", self.output, *flags])],
                env=self.environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                stderr=said) as process:
            try:
                yield process
            finally:
                process.kill()
                process.wait()
                self.said = (self.folder / "said").read_text()
                if not quiet:
                    print(self.said)
        assert "Sanitizer" not in self.said and "runtime error:" not in self.said

    def query(self, sql, *values):
        """No rows until the records exist."""
        with contextlib.suppress(sqlite3.OperationalError):
            with contextlib.closing(open_records(self.output)) as db:
                return [tuple(row) for row in db.execute(sql, values)]
        return []

    @contextlib.contextmanager
    def edited_fact(self, name):
        with contextlib.closing(sqlite3.connect(self.output / "records.db")) as db, db:
            fact = json.loads(db.execute("SELECT json FROM facts WHERE key = ?",
                                         [name]).fetchone()[0])
            yield fact
            db.execute("UPDATE facts SET json = ? WHERE key = ?", [json.dumps(fact), name])

    def await_row(self, sql, *values):
        return wait_until(lambda: self.query(sql, *values), sql, timeout=120)

    def await_rounds(self, setup):
        self.await_row("SELECT 1 FROM rounds JOIN points ON point = id"
                       " WHERE setup = ? AND NOT finished", setup)

    def _processes(self):
        for pid, _, words in processes():
            with contextlib.suppress(OSError):
                if f"TMPDIR={self.folder}/".encode() in Path(f"/proc/{pid}/environ").read_bytes():
                    yield f"process {pid} {words}"

    def leftovers(self):
        here = f"{self.folder}/"
        found = [line for line in Path("/proc/mounts").read_text().splitlines() if here in line
                 and ("/medium-" in line)]
        for backing in Path("/sys/block").glob("loop*/loop/backing_file"):
            with contextlib.suppress(OSError):
                if "/medium-" in (path := backing.read_text()) and here in path:
                    found.append(path)
        found += self.folder.glob("*/mbwu-*")
        found += self.folder.glob("*/*/undo/*")
        cgroups = _cgroups() - self.cgroups_before
        return [*found, *self._processes(), *cgroups - _of_strangers(cgroups)]

    def assert_clean(self):
        """The kernel detaches a loop device a moment after its last close, and an agent that
        another test has killed leaves its cgroups until that test starts it again."""
        try:
            wait_until(lambda: not self.leftovers(), "the clean-up", timeout=60)
        except AssertionError:
            raise AssertionError(self.leftovers()) from None


def result_of(results, platform, setup):
    return next(r for r in results["results"] if (r["platform"], r["setup"]) == (platform, setup))

"""Block devices that the tests have made, and `mbwuctl pts` on them."""
import contextlib
import json
import mmap
import os
import random
import tempfile
import zlib
from pathlib import Path

from support.programs import mbwuctl, run

MIB = 1 << 20


class Drive:
    def __init__(self, path):
        self.path, self.sysfs = Path(path), Path("/sys/class/block", Path(path).name)
        self.size = 512 * int((self.sysfs / "size").read_text())

    def __str__(self):
        return str(self.path)

    def read(self):
        """From the device, not from a cache."""
        with open(os.open(self.path, os.O_RDONLY | os.O_DIRECT), "rb", buffering=0) as device, \
                mmap.mmap(-1, self.size) as data:
            assert device.readinto(data) == self.size
            return bytes(data)

    def scribble(self):
        """Old data everywhere, in which no signature can be found."""
        with open(self.path, "r+b") as device:
            device.write(random.Random(1).randbytes(MIB) * (self.size // MIB))
            device.flush()
            os.fsync(device.fileno())

    def counters(self):
        fields = [int(field) for field in (self.sysfs / "stat").read_text().split()]
        return {"reads": fields[0], "writes": fields[4], "written": 512 * fields[6],
                "discarded": 512 * fields[13]}

    def pts(self, test, *flags, **options):
        return json.loads(mbwuctl("pts", test, "--device", self, "--erase", "--yes", "--json",
                                  *flags, **{"timeout": 600, **options}).stdout)

    def prepare(self, *flags):
        return self.pts("prepare", *flags)["cycles"][0]["preparation"]

    def refusal(self, *flags, expect=(1, 2)):
        """What a refused `pts prepare` says, having changed no byte."""
        before = zlib.crc32(self.read())
        said = mbwuctl("pts", "prepare", "--device", self, *(flags or ("--erase", "--yes")),
                       expect=expect).stderr
        assert zlib.crc32(self.read()) == before
        return said


@contextlib.contextmanager
def loop_over(image, *flags):
    path = run("losetup", "--find", "--show", "--direct-io=on", *flags, image).stdout.strip()
    try:
        yield Drive(path)
    finally:
        run("losetup", "--detach", path)


def new_loop(folder, size=16 * MIB, *flags):
    image = Path(folder) / f"image-{len(list(Path(folder).glob('image-*')))}"
    with open(image, "wb") as file:
        file.truncate(size)
    return loop_over(image, *flags)


@contextlib.contextmanager
def mounted(device, folder):
    """Read-only, so that nothing but the program under test could change it."""
    run("mkfs.ext4", "-q", "-F", device)
    folder.mkdir(exist_ok=True)
    run("mount", "-o", "ro", device, folder)
    try:
        yield
    finally:
        run("umount", folder)


@contextlib.contextmanager
def capped(rates, what="write_iops"):
    """Gives a function that moves a process, or as preexec_fn its caller, to a cgroup beneath our
    own. That caps each drive of `rates` in write_iops, read_iops or read_bps."""
    own = dict(line.split(":")[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    if "blkio" in own:
        parent, name, key = f"blkio{own['blkio']}", f"blkio.throttle.{what}_device", ""
    else:
        parent, name, key = own[""][1:], "io.max", f"{what[0]}{what.split('_')[1]}="
        Path("/sys/fs/cgroup", parent, "cgroup.subtree_control").write_text("+io")
    group = Path(tempfile.mkdtemp(prefix="capped-", dir=Path("/sys/fs/cgroup", parent)))
    try:
        for drive, rate in rates.items():
            number = (drive.sysfs / "dev").read_text().strip()
            (group / name).write_text(f"{number} {key}{rate}")
        yield lambda pid=0: (group / "cgroup.procs").write_text(str(pid))
    finally:
        group.rmdir()

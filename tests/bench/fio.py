"""The fill, and 4 KiB random writes on a capped device, beside fio with the same parameters."""
import json
import statistics

from support.drives import MIB, capped, new_loop
from support.measuring import finish, judge, need_root, scratch, with_cpu_s
from support.programs import run

SIZE = 1024 * MIB
TURNS = 7


def fio(drive, *flags, **options):
    said = run("fio", "--name=peer", f"--filename={drive}", "--direct=1", "--ioengine=io_uring",
               "--refill_buffers", "--iodepth=32", "--group_reporting", "--output-format=json",
               *flags, **options).stdout
    return json.loads(said)["jobs"][0]["write"]


def our_fill(drive):
    fill, cpu_s = with_cpu_s(lambda: drive.prepare()["fill"])
    return fill["bytes"] / fill["seconds"], cpu_s


def their_fill(drive):
    fill, cpu_s = with_cpu_s(lambda: fio(drive, "--rw=write", "--bs=128k", f"--io_size={2 * SIZE}",
                                         "--end_fsync=1"))
    assert fill["io_bytes"] == 2 * SIZE
    return fill["bw_bytes"], cpu_s


def purged(drive):
    """Beforehand, so that both start alike and neither pays for freeing the other's blocks."""
    run("blkdiscard", "--force", drive)
    return drive


need_root()
with scratch() as folder, new_loop(folder, SIZE) as drive:
    turns = [(our_fill(purged(drive)), their_fill(purged(drive))) for _ in range(TURNS)]
    for name, fills in zip(("mbwu", "fio"), zip(*turns)):
        rate, cpu_s = map(statistics.median, zip(*fills))
        print(f"{name}: {rate / 1e6:,.0f} MB/s, {cpu_s / (2 * SIZE >> 30):.2f} CPU s for each GiB")
    judge("Fill bandwidth against fio", [a[0] / b[0] for a, b in turns], low=1, unit=" x")
    judge("Fill CPU against fio", [a[1] / b[1] for a, b in turns], high=0.7, unit=" x")
    with capped({drive: 2000}) as join:
        rounds = drive.pts("wsat", "--point", "10s", "--limit", "10s", "-o", folder / "out",
                           preexec_fn=join, expect=(0, 3))["cycles"][0]["points"][0]["rounds"]
        theirs = fio(purged(drive), "--rw=randwrite", "--bs=4k", "--numjobs=4", "--time_based",
                     "--runtime=10", preexec_fn=join)["iops"]
    print(f"At a cap of 2,000: mbwu {rounds[0]['iops']:,.0f} IOPS, fio {theirs:,.0f}")
    judge("4 KiB random IOPS against fio", rounds[0]["iops"] / theirs, 0.95, 1.05, " x")
finish()

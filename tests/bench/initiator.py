"""The user-space initiator against iscsi-perf: 4 KiB random reads at depth 32, from one target."""
import json
import re
import secrets
import statistics

from support.api import Rig, decode
from support.measuring import finish, judge, need_root, scratch
from support.programs import run, wait_until

PREPARE, EXPORT, ATTACH = 1, 7, 8
DONE, FAILED, RESULT = 8, 9, 10
TURNS, SECONDS = 5, 4


def work(rig, job, until):
    """The message of the job's RESULT."""
    def heard():
        events = (decode(event) for event in rig.ask("session/poll").get(2, []))
        return next((e for e in events if e[1] == [job[1]] and e[2][0] in (until, FAILED)), None)
    rig.ask("job/start", job)
    event = wait_until(heard, "the job")
    assert event[2] == [until], event
    return event.get(10, [b""])[0]


def through_the_bridge(device):
    said = run("fio", "--name=bridge", f"--filename={device}", "--readonly", "--direct=1",
               "--ioengine=io_uring", "--rw=randread", "--bs=4k", "--iodepth=32", "--time_based",
               f"--runtime={SECONDS}", "--output-format=json").stdout
    return json.loads(said)["jobs"][0]["read"]["iops"]


def direct(target, portal, secret):
    said = run("iscsi-perf", "-i", f"{target}.initiator", "-m", 32, "-b", 8, "-r", "-t", SECONDS,
               f"iscsi://mbwu%{secret}@{portal}/{target}/1").stdout
    return int(re.findall(r"iops average (\d+)", said)[-1])


need_root()
with scratch() as folder, Rig(folder, user_space_initiator=True).running() as rig:
    name, secret = secrets.token_hex(8), secrets.token_hex(8)
    rig.open_session()
    rig.ask("medium/claim", {1: 1, 3: 512 << 20})
    rig.ask("medium/claim", {1: 2, 6: 1})
    work(rig, {1: 1, 2: PREPARE, 3: 1, 5: "enterprise"}, DONE)
    export = work(rig, {1: 2, 2: EXPORT, 3: 1, 11: secret, 15: {1: "iscsi", 2: name}}, RESULT)
    attached = decode(work(rig, {1: 3, 2: ATTACH, 3: 2, 11: secret, 15: export}, RESULT))
    portal, device = attached[3][0].decode(), attached[6][0].decode()
    turns = [(through_the_bridge(f"/dev/{device.removeprefix('/dev/')}"),
              direct(f"iqn.2026-12.invalid.mbwu:{name}", portal, secret)) for _ in range(TURNS)]
ours, theirs = map(statistics.median, zip(*turns))
print(f"Through FUSE and a loop device: {ours:,.0f} IOPS; iscsi-perf: {theirs:,.0f}")
judge("The user-space initiator against iscsi-perf", [a / b for a, b in turns], low=0.6, unit=" x")
finish()

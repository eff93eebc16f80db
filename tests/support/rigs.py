"""Campaigns on media that an emulation cannot describe: drives that differ, and a partition."""
import contextlib

import yaml

from support.drives import MIB, capped, new_loop
from support.programs import run


def run_on_drives(site, read_iops, measure, **keys):
    """Runs a campaign on a loop device for each cap. They are named ssd0, ssd1 and so on."""
    with contextlib.ExitStack() as stack:
        drives = [stack.enter_context(new_loop(site.folder, 64 * MIB)) for _ in read_iops]
        media = {f"ssd{i}": {"device": str(drive), "erase": True} for i, drive in enumerate(drives)}
        (site.folder / "agent.yaml").write_text(yaml.safe_dump({"media": media}))
        join = stack.enter_context(capped(dict(zip(drives, read_iops)), "read_iops"))
        site.write({"host": {"media": list(media)}}, measure, local_config="agent.yaml", **keys)
        return site.run("--yes", preexec_fn=join)


def run_on_partition(site, read_iops, measure, **keys):
    """Runs a campaign on a directory in a capped drive's partition. Also gives that one's name."""
    folder = site.folder / "partition"
    folder.mkdir()
    with new_loop(site.folder, 96 * MIB, "--partscan") as drive, contextlib.ExitStack() as stack:
        run("addpart", drive, 1, 2048, 180000)
        partition = f"{drive.path.name}p1"
        run("mkfs.ext4", "-q", f"/dev/{partition}")
        run("mount", f"/dev/{partition}", folder)
        stack.callback(run, "umount", folder)
        join = stack.enter_context(capped({drive: read_iops}, "read_iops"))
        site.write({"host": {"media": {"directories": [str(folder)]}}}, measure, **keys)
        return site.run(preexec_fn=join), partition

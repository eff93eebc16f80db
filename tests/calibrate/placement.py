"""Dynamic placement against every fixed share, with a limited link and drive processor."""
import statistics

from support.measuring import finish, judge, scratch
from support.offload import Drive, generate

SHARES = [tenth / 10 for tenth in range(11)]
COMPARABLE = 3  # the two sides alone are within this factor

with scratch() as folder, Drive(folder).running() as drive:
    files = generate(drive.data, "tpch-q6", "96MiB")

    def seconds(placement, cpus, runs=1):
        return statistics.median(
            float(drive.offload("tpch-q6", files, f"--placement={placement}", "--link=150MB/s",
                                f"--drive-cpus={cpus}")["seconds"]) for _ in range(runs))

    for cpus in (0.04, 0.1, 0.25):
        fixed = {share: seconds(share, cpus) for share in SHARES}
        best, dynamic = min(fixed, key=fixed.get), seconds("dynamic", cpus, runs=3)
        print(f"{cpus} cores: host {fixed[0]:.3f} s, drive {fixed[1]:.3f} s, a share of {best}"
              f" {fixed[best]:.3f} s, dynamic {dynamic:.3f} s")
        judge("  Dynamic over the best fixed share", dynamic / fixed[best], high=1.1, unit=" x")
        if 1 / COMPARABLE < fixed[0] / fixed[1] < COMPARABLE:
            judge("  Dynamic over the faster side alone", dynamic / min(fixed[0], fixed[1]),
                  high=1.0, unit=" x")
finish()

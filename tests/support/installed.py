"""A small campaign, for programs that are not those of the build under test."""
import json

import yaml

from support.programs import run


def run_small_campaign(mbwuctl, folder, agent="local", media=None, **options):
    """Gives results.json, after checking that both setups measured something."""
    (folder / "medium").mkdir(exist_ok=True)
    platform = {"agent": agent, "client": "local", "cost": 100,
                "media": media or {"directories": ["medium"]}}
    (folder / "campaign.yaml").write_text(yaml.safe_dump({
        "workload": {"file": "a", "properties": {"recordcount": 500, "dataintegrity": True}},
        "measure": {"threads": [2], "round": "200ms", "max_rounds": 5, "warmup": "0s"},
        "setups": ["integrated", "network"],
        "platforms": {"rig": platform}}))
    # So short a run may well be judged invalid, which is status 3.
    run(mbwuctl, "campaign.yaml", "-o", "run", cwd=folder, expect=(0, 3), timeout=600, **options)
    results = json.loads((folder / "run/results.json").read_text())
    assert results["complete"] and results["unit"]["wops"] > 0
    assert {r["setup"]: r["wops"] > 0 for r in results["results"]} == {
        "integrated": True, "network": True}
    assert "<canvas" in (folder / "run/report.html").read_text()
    return results


def unpack(packages, folder):
    for package in packages:
        run("dpkg-deb", "--extract", package, folder)
    return folder / "usr"


def field(package, name):
    return run("dpkg-deb", "--field", package, name).stdout.strip()


def depends(package):
    return {item.split()[0] for item in field(package, "Depends").split(", ")}

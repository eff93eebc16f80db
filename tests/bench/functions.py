"""The speed of `count` and `vector-add`, against only moving the same bytes."""
import yaml

from support.measuring import finish, judge, new_site

RUNS = 5
WRITTEN = {"count": 0, "vector-add": 0.5}  # of the bytes read
ratios = {name: [] for name in WRITTEN}

for _ in range(RUNS):
    with new_site() as site:
        site.campaign.write_text(yaml.safe_dump({
            "platforms": {name: {"media": site.directories(name)} for name in ("host", "drive")},
            "csd": {"host": "host", "drive": "drive", "functions": list(WRITTEN), "size": "512MiB",
                    "passes": 3, "threads": [1], "pressure": []}}))
        for function in site.run()["break_even"]["functions"]:
            read, write = (way["external"] for way in function["measured"]["bandwidth"])
            plain_s = function["size_bytes"] * (1 / read + WRITTEN[function["name"]] / write)
            host = function["host"]
            ratios[function["name"]].append(plain_s / (host["transfer_s"] + host["compute_s"]))
print(f"The disk: {read / 1e9:.2f} GB/s read and {write / 1e9:.2f} GB/s written")
for name, values in ratios.items():
    judge(f"{name} against plain I/O", values, low=0.8, unit=" x")
finish()

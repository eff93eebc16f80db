# A profile for `mbwuctl bep`. The prices and systems are those of table 4 in "An Analytical
# Model-based Capacity Planning Approach for Building CSD-based Storage Systems" (Byun et al.).
# The paper prints no times; these are made up to give its break-even point of 12 drives.
version: 1
name: array-merge
size: 4.8 GB
host: {bandwidth: 3 GB/s, compute: 1s, cores: 1, k_limit: 8}
csd: {transfer: 6s, compute: 8s}
target: [4, 8]
prices: {host: 1828, core: 60, ssd: 100, csd: 110}
systems:
  - {name: SSD system, cost: 1828, ssds: 12}
  - {name: CSD system A, cost: 1399, csds: 6}
  - {name: CSD system B, cost: 485, csds: 8}
mix: {throughput: 16 GB/s, slots: 24, cores: 16}

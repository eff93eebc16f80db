# TPC-H query 6 as the workload: a host with three drives against a weak board with one. Everything
# is emulated on this machine, and the prices, power and sizes are illustrative. Needs root.
version: 1
name: query 6
workload: {function: tpch-q6, size: 64MiB}
measure:
  threads: [2, 8]
  round: 1s
  media: [1, 3]
  warmup: 500ms
  caching: off                  # the data would fit in memory
medium: {cost: 90, power: 3 W, volume: 100x70x7 mm}
setups: [integrated, network]
platforms:
  host:
    media: {emulated: {count: 3, size: 128MiB, bandwidth: 150MB}}
    cost: 6000
    volume: 2U x 700 mm
    power: 210 W
  board:
    kind: embedded
    emulate: {cpus: 0.05, memory: 512MiB}
    media: {emulated: {count: 1, size: 128MiB, bandwidth: 150MB}}
    cost: 180
    volume: 133x80x19 mm
    power: 8.6 W

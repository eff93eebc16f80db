# A host with three drives against a weak board with one. Everything is emulated on this machine:
# the drives are loop devices with capped I/O, and the board is a CPU and memory limit. The prices,
# power and sizes are illustrative. Needs root.
version: 1
name: demo
workload:
  file: c                       # YCSB's workload C: reads only
  properties: {recordcount: 8000, fieldcount: 1, fieldlength: 4082, requestdistribution: uniform}
rocksdb:
  options: write_buffer_size=2097152
precondition: enterprise
measure:
  threads: [4, 16]
  round: 1s
  media: [1, 3]
  warmup: 500ms
  max_rounds: 20
  caching: off                  # the data would fit in memory
medium: {cost: 90, power: 3 W, volume: 100x70x7 mm}
reference: host
setups: [integrated, network, disaggregated]
platforms:
  host:
    agent: local
    media: {emulated: {count: 3, size: 128MiB, iops: 6000}}
    cost: 6000
    volume: 2U x 700 mm
    power: 210 W
  board:
    kind: embedded
    agent: local
    emulate: {cpus: 0.05, memory: 512MiB}
    media: {emulated: {count: 1, size: 128MiB, iops: 6000}}
    cost: 180
    volume: 133x80x19 mm
    power: 8.6 W

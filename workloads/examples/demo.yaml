# A host with three drives against a weak board with one, on the MBWU paper's mix of reads and
# updates. Everything is emulated on this machine: the drives are loop devices with capped I/O, and
# the board is a CPU and memory limit. The prices, power and sizes are illustrative. Needs root.
version: 1
name: demo
workload:
  file: mbwu                    # half reads and half updates, of 4 KiB records
  properties: {recordcount: 2400}
rocksdb:                        # a tree so small that it ages in seconds
  options: write_buffer_size=400K;target_file_size_base=1M;max_bytes_for_level_base=2M
precondition: enterprise
measure:
  threads: [4, 6]
  round: 400ms                  # the product lengthens it to hold the store's cycles
  media: [1, 3]
  caching: off                  # the data would fit in memory
medium: {cost: 90, power: 3 W, volume: 100x70x7 mm}
reference: host
setups: [integrated, network, disaggregated]
platforms:
  host:
    agent: local
    media: {emulated: {count: 3, size: 64MiB, iops: 1500}}
    cost: 6000
    volume: 2U x 700 mm
    power: 210 W
  board:
    kind: embedded
    agent: local
    emulate: {cpus: 0.08, memory: 512MiB}
    media: {emulated: {count: 1, size: 64MiB, iops: 1500}}
    cost: 180
    volume: 133x80x19 mm
    power: 8.6 W

# Figures 6(a) and 7 of the BTS paper: 16 KiB puts into RocksDB, and into the hash engine with no
# background work and with deduplication under each policy. See "Engines and scheduling" in the
# report. The drives are emulated, and the prices left out. Needs root; takes about 6 minutes.
version: 1
name: BTS, puts
workload:
  file: a
  properties:
    recordcount: 4000
    readproportion: 0
    updateproportion: 1
    fieldcount: 1
    fieldlength: 16370          # 16 KiB with its framing
    requestdistribution: uniform
    duplicatechunks: 0.3
rocksdb:
  options: write_buffer_size=33554432
measure:
  threads: [1, 2, 4, 8, 16, 32]
  round: 1s
  warmup: 500ms
  max_rounds: 10
  caching: off
reference: no-background
setups: [network]
platforms:
  no-background:
    engine: hash
    media: &drive {emulated: {count: 1, size: 1GiB}}
  same-core:
    engine: hash
    engine_options: policy=same-core
    media: *drive
  bts:
    engine: hash
    engine_options: policy=bts
    media: *drive
  auto:
    engine: hash
    engine_options: policy=auto
    media: *drive
  rocksdb:
    media: *drive

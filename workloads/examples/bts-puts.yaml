# Figures 6(a) and 7 of the BTS paper: 16 KiB puts into RocksDB, and into the hash engine with no
# background work and with deduplication under each policy. See "Engines and scheduling" in the
# report. The drives are emulated, and the prices left out. Needs root; takes about 3 minutes.
version: 1
name: BTS, puts
workload:
  file: a
  properties:
    recordcount: 1000
    readproportion: 0
    updateproportion: 0         # YCSB's update is a get and a put
    insertproportion: 1
    fieldcount: 1
    fieldlength: 16370          # 16 KiB with its framing
    requestdistribution: uniform
    duplicatechunks: 0.3
rocksdb:
  options: write_buffer_size=33554432
measure:
  threads: [1, 2, 4, 16, 32]
  round: 500ms                  # for a quick look; RocksDB needs rounds that span compactions
  warmup: 250ms
  max_rounds: 7
  caching: off
  reload: always                # or the inserts would fill the drive
reference: no-background
setups: [network]
platforms:
  no-background:
    engine: hash
    engine_options: cores=0-1   # the paper has six; list the same ones for each policy
    media: &drive {emulated: {count: 1, size: 4GiB, iops: 6000}}
  same-core:
    engine: hash
    engine_options: cores=0-1;policy=same-core
    media: *drive
  bts:
    engine: hash
    engine_options: cores=0-1;policy=bts
    media: *drive
  auto:
    engine: hash
    engine_options: cores=0-1;policy=auto
    media: *drive
  rocksdb:
    media: *drive

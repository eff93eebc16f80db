# Figure 6(b) of the BTS paper: 16 KiB gets from RocksDB on ext4, and from the hash engine on the
# raw drive, both with direct I/O. See "Engines and scheduling" in the report. The drives are
# emulated, and the prices left out. Needs root; takes about a minute.
version: 1
name: BTS, gets
workload:
  file: c
  properties: {recordcount: 4000, fieldcount: 1, fieldlength: 16370, requestdistribution: uniform}
rocksdb:
  options: write_buffer_size=33554432
measure:
  threads: [1, 2, 4, 16, 32]
  round: 500ms
  warmup: 250ms
  max_rounds: 10
  caching: off
reference: rocksdb
setups: [network]
platforms:
  rocksdb:
    media: &drive {emulated: {count: 1, size: 512MiB, iops: 8000}}
  hash:
    engine: hash
    media: *drive

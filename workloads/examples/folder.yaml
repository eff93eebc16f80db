# A first result, without root: what the drive beneath a folder can do of random reads. It uses a few
# hundred MB in the folder `medium` beside this file, which must exist. The price is illustrative.
version: 1
name: first result
workload:
  file: c                       # YCSB's workload C: reads only
  # With small records, the CPU would be the limit long before a fast drive is.
  properties: {recordcount: 1000, fieldcount: 1, fieldlength: 131000, requestdistribution: uniform}
rocksdb:
  options: write_buffer_size=8M;compression=kNoCompression
measure:
  threads: [16, 64, 256]
  round: 1s
  warmup: 500ms
  max_rounds: 10
  caching: off                  # the data would fit in memory
platforms:
  this-machine:
    agent: local
    media: {directories: [medium]}
    cost: 1000

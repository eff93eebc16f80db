# Summarizer's figures 5 to 7: its four functions, divided between a host and a drive. The drive is
# emulated on this machine: its medium is twice as fast as its first link, and its processor is a
# small share of a core. Needs root, and about 5 minutes.
version: 1
name: dividing the work
platforms:
  host:
    media: {emulated: {size: 16MiB}}    # not used
  drive:
    kind: embedded
    media: {emulated: {size: 256MiB, bandwidth: 200MB}}
offload:
  host: host
  drive: drive
  functions:
    - tpch-q1
    - tpch-q6
    - tpch-q14
    - {name: similarity-join, query: trading communication with computing near storage}
  size: 96MiB
  passes: 3
  links: [100MB/s, 200MB/s, 50MB/s]
  drive_cpus: [0.04, 0.02, 0.08, 0.16]

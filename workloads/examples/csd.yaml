# How many computational drives match a host on the four functions of the break-even paper? Both
# are emulated on this machine: the drive has less CPU and memory than the host, and a slower path
# to its medium. The prices are illustrative. Needs root.
version: 1
name: break-even
medium: {cost: 100}
platforms:
  host:
    media: {emulated: {size: 256MiB, bandwidth: 100MB}}
    cost: 1828
  drive:
    kind: embedded
    emulate: {cpus: 0.1, memory: 1GiB}
    media: {emulated: {size: 256MiB, bandwidth: 60MB}}
    cost: 10
csd:
  host: host
  drive: drive
  functions: [count, vector-add, array-merge, {name: pagerank, iterations: 10}]
  size: 64MiB
  passes: 3
  plan:
    k_limit: 8
    prices: {core: 60}
    mix: {throughput: 1 GB/s, slots: 24, cores: 8}

version: 1
name: two platforms
workload:
  file: mbwu
  properties: {recordcount: 5000, fieldcount: 1}
rocksdb: {options: write_buffer_size=2M}
precondition: client
measure: {threads: [2, 8], round: 2s, max_rounds: 10, caching: off}
medium: {cost: 75, power: 4 W, volume: 80x22x3 mm}
reference: big
setups: [integrated, network]
platforms:
  big:
    agent: {url: "https://127.0.0.1:7421", token_file: token, ca_file: ca.pem}
    client: local
    media: [ssd0, ssd1]
    cost: $5,000
    volume: 2U x 600 mm
    power: wall
    per_setup: {network: {cost: 5200, slots: 1}}
  small:
    kind: embedded
    agent: local
    emulate: {cpus: 0.2, memory: 256MiB}
    media: {emulated: {count: 1, size: 1GiB, iops: 500}}
    power: 7 W

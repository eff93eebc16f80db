listen: "[::1]:7420"
state_dir: state
token_file: token
tls: {certificate: c.pem, key: k.pem}
emulation: false
media:
  ssd0: &ssd {device: disk, serial: S1, erase: true}
  ssd1: {<<: *ssd, serial: S2}
  scratch: {directory: scratch, on_device: disk}
meters:
  wall: {type: tasmota, url: "http://127.0.0.1:8080", interval: 2s, scale: 0.1}
  bmc: {type: redfish, url: "https://127.0.0.1", user: u, password: p}
  pdu: {type: command, command: [./watts, 3], reads: amperes, voltage: 230}
  cpu: {type: rapl}

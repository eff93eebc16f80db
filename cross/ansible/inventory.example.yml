rigs:
  hosts:
    # With no mbwu_config a rig keeps its own file, which at first lists its drives, none erasable.
    client.example.org:
    host.example.org:
      mbwu_config:
        media:
          ssd0: {device: /dev/disk/by-id/nvme-MODEL_SERIAL, serial: SERIAL, erase: true}
        meters:
          cpu: {type: rapl}
    board.example.org:
      mbwu_config:
        media:
          scratch: {directory: /mnt/scratch}

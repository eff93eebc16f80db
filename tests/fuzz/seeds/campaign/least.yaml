workload: {file: a}
platforms:
  host: {media: {emulated: {count: 1, size: 1GiB}}}

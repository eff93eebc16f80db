host: {transfer: 2s, compute: 1s, cores: 4, k_limit: 6, slowdown: {transfer: 1.5, compute: 1}}
csd: {transfer: 4s, compute: 2500 ms}

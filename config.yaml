# An example. docs/reference/config.md lists every key.
outdir: results
seed: 0
methods: [auto]
datasets:
  - name: karate
    builtin: karate
    k: 2
  - name: simulated  # k is left out, so it is estimated
    simulate: {model: block, sizes: [60, 60, 80], within: 0.2, between: 0.02}

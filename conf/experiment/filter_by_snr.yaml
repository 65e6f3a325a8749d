# @package _global_
# Beyond the paper, which sweeps the filter's length only without noise.
methods: [ctf]
metrics: [srmr_fast, pesq, lsd]
filter_ms: up_to_t60
snr_db: [0, 5, 10, 15, 20, inf]
on_request: true
report:
  title: "Beyond the paper: the best filter length at each SNR"
  place: 5.5
  tables: [summary, comparison, intervals]
  figures:
    - { kind: heat_map, x: filter_ms, rows: snr_db, y: gain, repeats_summary: true }
    - { kind: curve, name: filter_by_snr, x: filter_ms, lines: snr_db, y: gain, repeats_summary: true }

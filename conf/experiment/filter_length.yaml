# @package _global_
methods: [ctf]
filter_ms: up_to_t60
fixed: [snr_db, channels]
report:
  place: 2
  mirrors: II
  tables: [comparison, agreement, intervals]
  figures:
    - { kind: curve, name: filter_length, x: filter_ms, y: gain, repeats_summary: true }

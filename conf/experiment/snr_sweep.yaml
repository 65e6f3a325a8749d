# @package _global_
snr_db: [0, 5, 10, 15, 20]
fixed: [filter_ms, channels]
report:
  place: 3
  mirrors: Fig. 5
  figures:
    - { kind: curve, name: snr_sweep, x: snr_db, repeats_summary: true }
    - { kind: curve, name: snr_common_reference, x: snr_db, repeats_summary: true, reference: common }

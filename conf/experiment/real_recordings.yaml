# @package _global_
source: recorded
methods: [ctf, wpe, wpe_mwf]
metrics: [srmr_fast, srmr, srmr_original]
channels: [2, 8]
fixed: [snr_db, filter_ms]
method:
  ctf:
    noise_power: tracked
report:
  title: "Table V: real recordings"
  place: 5
  mirrors: V

# @package _global_
# Table V: real recordings, with two and eight microphones.
source: recorded
methods: [ctf, wpe]
metrics: [srmr, srmr_original]
channels: [2, 8]
fixed: [snr_db, filter_ms]
method:
  ctf:
    noise_power: tracked

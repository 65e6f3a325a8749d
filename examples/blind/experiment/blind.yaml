# @package _global_
# What it costs `ctfexp enhance` to know neither T60 nor the noise. See docs/recordings.md.
methods: []
metrics: [pesq, srmr]
t60: [0.15, 0.3, 0.5, 0.75, 1.0]
snr_db: [inf, 20, 10, 0]
channels: [2]
utterances: 20
room:
  calibrate: true

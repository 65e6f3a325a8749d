# @package _global_
# What it costs `ctfexp enhance` to know neither T60 nor the noise. See docs/method.md.
#   ctfexp run --config-dir examples/blind experiment=blind speech=timit
# For a measured room, add source=measured rir=air rir.root=DIR or the like. A talker straight ahead
# of the simulated head is mono without noise, so CTF refuses that scene and the run exits with 1.
methods: []
metrics: [pesq, srmr]
t60: [0.15, 0.3, 0.5, 0.75, 1.0]
snr_db: [inf, 20, 10, 0]
channels: [2]
utterances: 20
room:
  calibrate: true

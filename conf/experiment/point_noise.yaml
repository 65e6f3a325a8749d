# @package _global_
# Beyond the paper: a noise from one place in the room, up to 10 dB louder than the talker.
defaults:
  - override /room: meeting
on_request: true
methods: [ctf, wpe_published, auxiva, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
reference: direct
channels: [2, 4]
t60: [0.5]
snr_db: [-10, -5, 0, 5, 10]
noise: { point: true }
draw: { noise_distance: [1, 2], noise_angle_deg: [30, 150] }
cases:
  fan: { label: Fan, noise: { kind: fan } }
  clatter: { label: Clatter, noise: { kind: clatter } }
  music: { label: Music, noise: { kind: music } }
report:
  title: "Beyond the paper: a noise from one place"
  place: 6.4
  tables: [summary, intervals]
  figures:
    - { kind: curve, name: summary, x: snr_db, panels: channels }

# @package _global_
# Beyond the paper: a talker who walks, though every method here fits a filter to one place.
defaults:
  - override /room: meeting
  - override /noise: air_conditioning
on_request: true
methods: [ctf, wpe_published, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
reference: direct
channels: [2, 4]
t60: [0.5]
snr_db: [25]
cases:
  rest: { label: At rest }
  cm_2: { label: 0.02 m/s, motion: { speed_m_s: 0.02 } }
  cm_5: { label: 0.05 m/s, motion: { speed_m_s: 0.05 } }
  cm_20: { label: 0.2 m/s, motion: { speed_m_s: 0.2 } }
  cm_50: { label: 0.5 m/s, motion: { speed_m_s: 0.5 } }
  cm_100: { label: 1 m/s, motion: { speed_m_s: 1 } }
report:
  title: "Beyond the paper: a talker who walks"
  place: 6.45
  tables: [summary, intervals]
  figures:
    - kind: curve
      name: summary
      x: case
      panels: channels
      x_label: Speed (m/s)
      cases: { rest: rest, cm_2: 0.02, cm_5: 0.05, cm_20: 0.2, cm_50: 0.5, cm_100: 1 }

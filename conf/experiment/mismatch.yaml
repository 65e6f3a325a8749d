# @package _global_
# Beyond the paper: microphones that differ, and methods that are told a wrong T60.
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
method: # These take the T60 that they are told, where the others estimate it or need none.
  wpe: { label: "WPE, told T60" }
  wpe_mwf_t60: { _target_: ctfexp.methods.wpe_mwf.wpe_mwf, label: "WPE-MWF, told T60" }
  wpd_t60: { _target_: ctfexp.methods.wpd.wpd, label: "WPD, told T60" }
cases:
  matched: { label: Matched }
  gain_1: { label: Gain within 1 dB, mismatch: { gain_db: 1 } }
  gain_3: { label: Gain within 3 dB, mismatch: { gain_db: 3 } }
  gain_6: { label: Gain within 6 dB, mismatch: { gain_db: 6 } }
  place_10: { label: Position within 10 mm, mismatch: { position_mm: 10 } }
  place_20: { label: Position within 20 mm, mismatch: { position_mm: 20 } }
  place_50: { label: Position within 50 mm, mismatch: { position_mm: 50 } }
  clock_10: { label: Clock within 10 ppm, mismatch: { clock_ppm: 10 } }
  clock_30: { label: Clock within 30 ppm, mismatch: { clock_ppm: 30 } }
  clock_100: { label: Clock within 100 ppm, mismatch: { clock_ppm: 100 } }
  told_100: &told { label: Told the true T60, methods: [ctf, wpe, wpe_mwf_t60, wpd_t60] }
  told_50: { <<: *told, label: Told half the T60, mismatch: { t60_factor: 0.5 } }
  told_75: { <<: *told, label: Told 0.75 times the T60, mismatch: { t60_factor: 0.75 } }
  told_150: { <<: *told, label: Told 1.5 times the T60, mismatch: { t60_factor: 1.5 } }
  told_200: { <<: *told, label: Told twice the T60, mismatch: { t60_factor: 2 } }
report:
  title: "Beyond the paper: microphones that differ"
  place: 6.5
  tables: [summary, intervals]
  figures:
    - &curve
      kind: curve
      name: summary
      x: case
      panels: channels
      x_label: Bound of the clock error (ppm)
      cases: { matched: 0, clock_10: 10, clock_30: 30, clock_100: 100 }
    - <<: *curve
      name: gain
      x_label: Bound of the gain error (dB)
      cases: { matched: 0, gain_1: 1, gain_3: 3, gain_6: 6 }
    - <<: *curve
      name: position
      x_label: Bound of the position error (mm)
      cases: { matched: 0, place_10: 10, place_20: 20, place_50: 50 }
    - <<: *curve
      name: told_t60
      x_label: T60 told, over the true one
      cases: { told_50: 0.5, told_75: 0.75, told_100: 1, told_150: 1.5, told_200: 2 }

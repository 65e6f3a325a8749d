# @package _global_
# The paper's design choices, undone one at a time.
methods: [ctf]
t60: [0.79]
snr_db: [inf, 5]
fixed: [filter_ms, channels]
variants:
  ctf_linear: { of: ctf, label: Linear interpolation, interpolation: linear }
  ctf_oversampled: { of: ctf, label: Oversampled filters, sampling: oversampled }
  ctf_eigenvector: { of: ctf, label: Eigenvector, estimator: eigenvector }
  ctf_no_l1: { of: ctf, label: No l1 step, sparse: false }
  ctf_tracked: { of: ctf, label: Tracked noise, noise_power: tracked }
  ctf_blind: { of: ctf, label: Blind noise floor, noise_power: blind }
report:
  title: Ablation of the design choices
  place: 7
  headline: [srmr_fast, pesq, lsd]
  tables: [variants, intervals]
  figures:
    - { kind: gains, order: given }

# @package _global_
# CDR as the paper words it, with its settings, changed one at a time.
methods: [cdr]
t60: [0.5]
fixed: [snr_db, filter_ms, channels]
variants:
  cdr_first: { of: cdr, label: First ear's magnitude, magnitude: first }
  cdr_delay: { of: cdr, label: Direct path as a delay, direction: delay }
  cdr_smooth: { of: cdr, label: Smoothing 0.9, smoothing: 0.9 }
  cdr_floor: { of: cdr, label: Gain floor 0.3, gain_floor: 0.3 }
  cdr_unbiased: { of: cdr, label: Estimator unbiased, estimator: unbiased }
  cdr_robust_diffuse: { of: cdr, label: Estimator robust, estimator: robust }
  cdr_robust: { of: cdr, label: "robust, zero coherence", estimator: robust, noise_coherence: zero }
  cdr_no_doa: { of: cdr, label: Estimator no_doa, estimator: no_doa }
  cdr_no_doa_floor: { of: cdr, label: no_doa with floor 0.3, estimator: no_doa, gain_floor: 0.3 }
report:
  title: CDR's settings
  place: 8
  headline: [srmr_fast, pesq, lsd]
  tables: [variants, azimuths, intervals]
  figures:
    - { kind: gains, order: given }

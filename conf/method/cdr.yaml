_target_: ctfexp.methods.cdr.cdr
label: CDR
reference: early50
common_twin: cdr_early
max_channels: 2
enhance:
  estimator: no_diffuse, unbiased, robust or no_doa
  spacing_m: the microphones' distance in metres
estimator: no_diffuse # or unbiased, robust, no_doa
direction: response # or delay
magnitude: rms # or first
smoothing: 0.68
gain_floor: 0.1
noise_coherence: diffuse # or zero, known; no_diffuse uses none.

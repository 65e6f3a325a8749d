# CDR as the paper's numbers suggest it was run. `cdr` follows the paper's words.
_target_: ctfexp.methods.cdr.cdr
label: CDR-robust
reference: early50
common_twin: cdr_early
published_as: cdr
max_channels: 2
estimator: robust
direction: response
magnitude: rms
smoothing: 0.68
gain_floor: 0.1
noise_coherence: zero

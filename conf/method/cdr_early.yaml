# CDR for the common reference: its strongest estimator, told the true direct path and noise
# coherence, and applied to the reference's channel.
_target_: ctfexp.methods.cdr.cdr
label: CDR-early
reference: early64
max_channels: 2
needs: []
estimator: robust
direction: response
magnitude: first
smoothing: 0.68
gain_floor: 0.1
noise_coherence: known

# CDR for the common reference: its strongest estimator, applied to the reference's channel.
_target_: ctfexp.methods.cdr.cdr
label: CDR-early
reference: early64
max_channels: 2
needs: [spacing_m]
estimator: no_doa
direction: response
magnitude: first
smoothing: 0.68
gain_floor: 0.1

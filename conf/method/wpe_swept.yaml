# WPE-early, with the axis filter_ms as the length of its prediction filter.
_target_: ctfexp.methods.wpe.wpe_by_length
label: WPE-swept
reference: early64
delay: 8
iterations: 3
window: hann
variance: power

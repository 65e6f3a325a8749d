_target_: ctfexp.methods.wpe.wpe
label: WPE
reference: dry
common_twin: wpe_early
enhance: {}
taps: null # The paper's counts, which follow from `span`.
span: 0.8
delay: 3
iterations: 3
stride: 1
window: hann # or hamming. With `lpc`, these are NTT's settings.
variance: lpc # or power, smooth

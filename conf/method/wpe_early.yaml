# WPE for the common reference: eight hops of delay keep the first 64 ms.
_target_: ctfexp.methods.wpe.wpe
label: WPE-early
reference: early64
taps: null
span: 0.5
delay: 8
iterations: 3
stride: 1
window: hann
variance: power

_target_: wpe_gtcrn.wpe_gtcrn
label: WPE + GTCRN
reference: early64
only_common: true
weights: gtcrn_simple.onnx # Its authors' streaming model.
# WPE as in wpe_early.
span: 0.5
delay: 8
window: hann

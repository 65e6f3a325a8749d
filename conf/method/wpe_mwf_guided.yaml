# WPE-MWF, told by GTCRN where the speech is.
_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf
label: WPE-MWF, guided
reference: early64
only_common: true
guide: gtcrn # After `ctfexp fetch gtcrn`; or the path of gtcrn_simple.onnx.

# WPE-MWF, told by GTCRN where the speech is. It is told nothing of the scene.
_target_: ctfexp.methods.wpe_mwf.wpe_mwf
label: WPE-MWF, guided
reference: early64
only_common: true
t60: null
guide: gtcrn # After `ctfexp fetch gtcrn`; or the path of gtcrn_simple.onnx.

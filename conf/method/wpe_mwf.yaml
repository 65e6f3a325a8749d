# Not in the paper. It is told nothing of the scene.
_target_: ctfexp.methods.wpe_mwf.wpe_mwf
label: WPE-MWF
reference: early64
only_common: true
enhance: {}
t60: null
without: null # A part to leave out, such as prediction, spatial or postfilter.

# WPE with the settings of the papers on WSJ0CAM-DEREVERB. It is told nothing of the scene.
_target_: ctfexp.methods.wpe.wpe_published
label: WPE
reference: direct
only_common: true

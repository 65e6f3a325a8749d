# WPD without its postfilter, which recognisers prefer. It is told nothing of the scene.
_target_: ctfexp.methods.wpd.wpd
label: WPD, no postfilter
reference: direct
only_common: true
t60: null
postfilter: 0

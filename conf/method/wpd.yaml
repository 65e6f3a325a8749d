# Not in the paper. It is told nothing of the scene.
_target_: ctfexp.methods.wpd.wpd
label: WPD
reference: direct
only_common: true
enhance:
  postfilter: "its strength, from 0 to 1 (default: 1)"
t60: null
postfilter: 1 # Its strength, down to 0 for none.

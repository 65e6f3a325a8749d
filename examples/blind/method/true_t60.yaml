# As with --t60.
_target_: ctfexp.dereverberate
label: True T60
spacing_m: null
noise: null

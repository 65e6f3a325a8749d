# As with --noise.
_target_: ctfexp.dereverberate
label: True noise
spacing_m: null
t60: null

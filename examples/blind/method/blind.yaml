# What `ctfexp enhance` does by default.
_target_: ctfexp.dereverberate
label: Blind
spacing_m: null
t60: null
noise: null

layout: folder
root: null
default_root: null
name: null
stand_in: true # for REVERB RealData
t60: 0.7 # With null, each method estimates it.
spacing_m: null

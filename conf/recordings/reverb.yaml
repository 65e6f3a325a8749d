layout: reverb
root: null
default_root: null
name: REVERB RealData
stand_in: false # for REVERB RealData
t60: 0.7 # With null, each method estimates it.
spacing_m: 0.0765

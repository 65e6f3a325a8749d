layout: mird
root: null
default_root: mird
pattern: "*0.610s*_2m_*" # File names to use.
name: MIRD
stand_in: false # for MIRD
t60: 0.61
spacing_m: 0.08 # Of the two central microphones.

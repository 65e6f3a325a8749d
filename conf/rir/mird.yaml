layout: mird
root: null
default_root: mird
pattern: "*0.610s*_2m_*" # File names to use.
name: MIRD
stand_in: false # for MIRD
t60: null # As the files state it,
spacing_m: null # and so the distance of the two central microphones.
channels: null # Their numbers, the reference first; by default from the centre outward.

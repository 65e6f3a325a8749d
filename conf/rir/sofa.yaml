layout: sofa
root: null
default_root: null
pattern: "*" # File names to use.
name: null
stand_in: true # for MIRD
t60: null # Measured from the responses.
spacing_m: null # Of the two central microphones.
channels: null # Their numbers, the reference first; by default from the centre outward.

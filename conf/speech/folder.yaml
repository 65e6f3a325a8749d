layout: folder
root: null # Required.
default_root: null
name: null
stand_in: true # for TIMIT
max_s: 8 # Longer files are cut.

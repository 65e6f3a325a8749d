layout: folder
root: null
default_root: bundled
name: null
stand_in: true # for TIMIT
max_s: 4.5 # Longer files are cut.

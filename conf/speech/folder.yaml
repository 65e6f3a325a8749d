layout: folder
root: null # Required.
default_root: null
name: null
stand_in: true # for TIMIT
max_s: 8 # Longer files are cut.
joined_s: null # Join a speaker's utterances to about this length.

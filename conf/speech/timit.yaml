layout: timit
root: null
default_root: timit
name: TIMIT
stand_in: false # for TIMIT
max_s: 8 # Longer files are cut.
joined_s: null # Join a speaker's utterances to about this length.

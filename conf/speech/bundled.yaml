layout: folder
root: null
default_root: bundled
name: null
stand_in: true # for TIMIT
max_s: 4.5 # Longer files are cut.
joined_s: null # Join a speaker's utterances to about this length.
judged_utterances: 5 # In `robustness`, where a recogniser hears every output.

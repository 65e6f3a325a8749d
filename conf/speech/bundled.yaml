layout: folder
root: null
default_root: bundled
name: null
stand_in: true # for TIMIT
max_s: 4.5 # Longer files are cut.
judged_utterances: 5 # In `robustness`, where a recogniser hears every output.

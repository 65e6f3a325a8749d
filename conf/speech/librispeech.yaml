layout: librispeech
root: null
default_root: librispeech
name: LibriSpeech
stand_in: true # for TIMIT
max_s: 8 # Longer files are cut.
joined_s: null # Join a speaker's utterances to about this length.
target_s: null # Utterances nearest to this length are taken first; 4 s by default.

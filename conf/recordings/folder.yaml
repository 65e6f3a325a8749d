layout: folder
root: null
default_root: null
name: null
stand_in: true # for REVERB RealData
t60: 0.7 # With null, each method estimates it.
spacing_m: null
channels: null # Their numbers, the reference first; by default as they come.
pattern: null # Only the recordings whose name matches, as '*babble*'.
references: null # A folder with a clean or close-talk file of the same name for each.
reference_channel: null # Of those files; the first by default.
transcripts: null # A folder, or a file with lines `ID WORDS`. By default they lie beside the audio.

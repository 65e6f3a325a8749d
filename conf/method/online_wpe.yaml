# nara-wpe's OnlineWPE, with the settings that were best on the development set.
_target_: ctfexp.methods.wpe.online_wpe
label: Online WPE (nara-wpe)
reference: early64
only_common: true
frame_ms: 64
taps: 6
delay: 3
alpha: 0.9999

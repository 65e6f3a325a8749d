# @package _global_
# Figs. 2 to 4: one utterance through every method, and through the true CTFs.
methods: [true_ctf_lasso, true_ctf_magnitude, ctf, wpe, cdr]
t60: [0.79]
snr_db: [inf, 5]
utterances: 1
save_audio: true
fixed: [t60, snr_db, filter_ms, channels, utterances]

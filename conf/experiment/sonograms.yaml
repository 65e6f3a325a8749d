# @package _global_
# One utterance through every method, and through the true CTFs.
methods: [true_ctf_lasso, true_ctf_magnitude, ctf, wpe, cdr]
t60: [0.79]
snr_db: [inf, 5]
utterances: 1
save_audio: true
fixed: [t60, snr_db, filter_ms, channels, utterances]
report:
  place: 11
  mirrors: Figs. 2 to 4
  tables: []
  figures:
    - kind: sonograms
      name: true_ctfs
      number: Fig. 2
      caption: True and identified CTFs
      signals: [dry, early64, mixture, true_ctf_lasso, true_ctf_magnitude, ctf]
      noisy: false
      columns: 3
    - kind: sonograms
      name: baselines
      number: Fig. 3
      caption: The other methods on the same scene
      signals: [others]
      noisy: false
    - kind: sonograms
      name: noisy
      number: Fig. 4
      caption: The methods in noise
      signals: [mixture, others, ctf]
      noisy: true

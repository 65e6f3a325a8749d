# @package _global_
source: recorded
methods: [ctf, wpe, wpe_mwf]
metrics: [srmr_fast, srmr, srmr_original, pesq, stoi] # The last two need recordings.references.
optional_metrics: [wer] # Where there are transcripts.
channels: [2, 8]
fixed: [snr_db, filter_ms]
method:
  ctf:
    noise_power: tracked
report:
  place: 5
  mirrors: V
  headline: [srmr_fast, pesq, stoi, wer]

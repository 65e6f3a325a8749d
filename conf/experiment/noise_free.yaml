# @package _global_
metrics: [srmr_fast, pesq, lsd, srmr, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
fixed: [snr_db, filter_ms, channels]
report:
  title: "Table III: without noise"
  place: 1
  mirrors: III

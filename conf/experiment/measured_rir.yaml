# @package _global_
source: measured
metrics: [srmr_fast, pesq, lsd, srmr, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
snr_db: [20, 5]
channels: [2, 4]
fixed: [filter_ms]
without_data: [source=simulated, room=mird_twin, "t60=[0.61]"]
report:
  place: 4
  mirrors: IV

# @package _global_
# Fig. 5: the methods against SNR.
snr_db: [0, 5, 10, 15, 20]
fixed: [filter_ms, channels]

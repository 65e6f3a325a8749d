# @package _global_
# Table II: the CTF method against its filter length.
methods: [ctf]
filter_ms: up_to_t60
fixed: [snr_db, channels]

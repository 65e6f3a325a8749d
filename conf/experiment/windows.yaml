# @package _global_
# Fig. 1: the frequency responses of STFT windows.
source: none
methods: []
metrics: []
fixed: [methods, metrics]

# @package _global_
source: none
methods: []
metrics: []
fixed: [methods, metrics]
report:
  title: "Fig. 1: STFT windows"
  place: 10
  tables: [windows]
  figures: [windows]

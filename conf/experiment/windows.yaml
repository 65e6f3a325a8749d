# @package _global_
source: none
methods: []
metrics: []
fixed: [methods, metrics]
report:
  place: 10
  mirrors: Fig. 1
  tables: [windows]
  figures: [windows]

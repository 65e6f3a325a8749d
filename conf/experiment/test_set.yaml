# @package _global_
# Your own mixtures, with their references and other systems' outputs. See docs/comparing.md.
defaults:
  - override /recordings: folder
source: recorded
on_request: true
recordings: { stand_in: false, t60: null }
channels: all
methods: [wpe_published, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
report:
  title: A test set
  place: 5.7
  tables: [summary, intervals]
  figures: [{ kind: gains, name: summary, order: given }]

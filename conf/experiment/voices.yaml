# @package _global_
# Beyond the paper: read speech that was played and recorded in a real room (VOiCES). Name the
# clips with recordings.root=DIR; their names give the noise and the distance.
source: recorded
on_request: true
recordings: { layout: folder, name: VOiCES, stand_in: false, t60: null, spacing_m: null }
channels: [1]
methods: [wpe, stream, wpe_mwf]
optional_methods: [gtcrn, wpe_mwf_guided]
metrics: [wer, dnsmos, srmr]
cases:
  all: { label: All clips }
  quiet: { label: No added noise, recordings: { pattern: "*-none-*" } }
  babble: { label: Babble, recordings: { pattern: "*-babb-*" } }
  music: { label: Music, recordings: { pattern: "*-musi-*" } }
  television: { label: Television, recordings: { pattern: "*-tele-*" } }
  close: { label: Close, recordings: { pattern: "*-clo-*" } }
  middle: { label: Middle distance, recordings: { pattern: "*-mid-*" } }
  far: { label: Far, recordings: { pattern: "*-far-*" } }
report:
  title: "Beyond the paper: a real room"
  place: 6.1
  headline: [wer, dnsmos]
  tables:
    - comparison
    - { kind: differences, of: wpe_mwf }
    - { kind: differences, of: wpe_mwf_guided, name: differences_guided }
    - intervals
  figures: [overview]

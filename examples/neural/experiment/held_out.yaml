# WPE-MWF against its rivals in one room, from no noise to 0 dB. See docs/beyond.md.
methods: [ctf, wpe_early, wpe_mwf]
metrics: [pesq, stoi]
t60: [0.6]
channels: [2]
utterances: 16
cases:
  quiet: { label: No noise, snr_db: [inf] }
  independent: { label: Independent, snr_db: [20, 10, 0] }
  diffuse: { label: Diffuse, snr_db: [20, 10, 0], noise: { kind: diffuse } }
report:
  headline: [pesq, stoi]
  tables: [comparison, { kind: differences, of: wpe_mwf }]
  figures: [overview]

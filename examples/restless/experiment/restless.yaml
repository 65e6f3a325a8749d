# Babble and recorded ambience (noise.root=DIR) in one room. See docs/beyond.md.
methods: [wpe_mwf, wpe_mwf_guided, then_gtcrn]
variants:
  floor_only: { of: wpe_mwf, label: Floor only, without: restless }
metrics: [pesq, stoi]
room:
  name: a simulated 9 x 6 x 3.5 m hall
  size: [9, 6, 3.5]
  listener: [3.6, 2.7, 1.3]
  distance: 2.2
  azimuths_deg: [-125, -65, -20, 35, 80, 160]
  microphones: [[0, 0.06, 0], [0, -0.06, 0], [0.06, 0, 0], [-0.06, 0, 0]]
noise: { root: null, name: null }
t60: [0.6]
channels: [1, 2, 4]
snr_db: [5, 10]
utterances: 16
cases:
  babble: { label: Babble, noise: { kind: babble } }
  ambience: { label: Ambience, noise: { kind: folder, diffuse: true } }
report:
  headline: [pesq, stoi]
  tables: [comparison, { kind: differences, of: wpe_mwf_guided }]
  figures: [gains]

# What each further microphone is worth. See docs/extending.md.
methods: [ctf, wpe_early, wpe_mwf]
metrics: [pesq, stoi]
t60: [0.5]
snr_db: [10]
channels: [1, 2, 4, 8]
room:
  microphones:
    [[0, 0.02, 0], [0, -0.02, 0], [0, 0.06, 0], [0, -0.06, 0],
     [0, 0.1, 0], [0, -0.1, 0], [0, 0.14, 0], [0, -0.14, 0]]
report:
  title: Gain against the number of microphones
  tables: [comparison, intervals]
  figures:
    - { kind: curve, x: channels, y: gain }

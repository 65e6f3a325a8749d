# @package _global_
# Beyond the paper: talkers who take turns at one pair of microphones. It is small as it stands;
# utterances= is the number of conversations in each case.
methods: [ctf, wpe_early, wpe_mwf, wpe_mwf_told]
metrics: [pesq]
optional_metrics: [wer] # Where the turns are whole sentences.
utterances: 2
conversation:
  talkers: 3
  seconds: 10
room:
  name: a simulated 7 x 5 x 2.8 m meeting room
  size: [7, 5, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-140, -55, 25, 110]
  microphones: [[0, 0.05, 0], [0, -0.05, 0]]
t60: [0.5]
snr_db: [25]
channels: [2]
fixed: [t60, snr_db, filter_ms, channels, noise]
cases:
  short: { label: "3 talkers, turns of 0.75 s", conversation: { turn_s: [0.5, 1] } }
  medium: { label: "3 talkers, turns of 1.5 s", conversation: { turn_s: [1, 2] } }
  long: { label: "3 talkers, turns of 3 s", conversation: { turn_s: [2, 4] } }
  one: { label: "1 talker", conversation: { talkers: 1, turn_s: [2, 4] } }
  two: { label: "2 talkers, turns of 3 s", conversation: { talkers: 2, turn_s: [2, 4] } }
  four: { label: "4 talkers, turns of 3 s", conversation: { talkers: 4, turn_s: [2, 4] } }
  sentences: { label: "3 talkers, whole sentences", conversation: { turn_s: null } }
report:
  title: "Beyond the paper: conversations"
  place: 6.3
  headline: [pesq, wer]
  tables: [comparison, { kind: differences, of: wpe_mwf }, intervals]
  figures:
    - kind: curve
      name: turn_length
      x: case
      y: gain
      x_label: Mean turn (s), with 3 talkers
      cases: { short: 0.75, medium: 1.5, long: 3 }
    - kind: curve
      name: talkers
      x: case
      y: gain
      x_label: Talkers, with turns of 3 s
      cases: { one: 1, two: 2, long: 3, four: 4 }

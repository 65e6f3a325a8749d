# @package _global_
# Beyond the paper: one reference for all, realistic noise, and a recogniser's errors.
methods: [ctf, wpe_early, cdr_early, wpe_mwf]
optional_methods: [wpe_mwf_guided]
metrics: [pesq, stoi, srmr]
optional_metrics: [wer, dnsmos]
utterances: ${oc.select:speech.judged_utterances,16}
speech:
  max_s: 8 # A transcript is of the whole utterance.
room:
  name: a simulated 9 x 6 x 3.5 m hall
  size: [9, 6, 3.5]
  listener: [3.6, 2.7, 1.3]
  distance: 2.2
  azimuths_deg: [-125, -65, -20, 35, 80, 160]
  microphones: [[0, 0.06, 0], [0, -0.06, 0]]
noise:
  root: null # A folder of recorded ambience. Without it, those cases are left out.
  name: null
t60: [0.6]
channels: [2]
fixed: [t60, snr_db, filter_ms, channels, noise]
cases:
  hall_quiet: &quiet { label: "Hall, no noise", snr_db: [inf] }
  hall_independent: &independent { label: "Hall, independent noise at 5 dB", snr_db: [5] }
  hall_diffuse: &diffuse
    { label: "Hall, diffuse noise at 5 dB", snr_db: [5], noise: { kind: diffuse } }
  hall_babble: &babble { label: "Hall, babble at 5 dB", snr_db: [5], noise: { kind: babble } }
  hall_ambience: &ambience
    { label: "Hall, ambience at 5 dB", snr_db: [5], noise: { kind: folder, diffuse: true } }
  hall_babble_4:
    <<: *babble
    channels: [4]
    room: { microphones: [[0, 0.06, 0], [0, -0.06, 0], [0.06, 0, 0], [-0.06, 0, 0]] }
    label: "Hall, babble at 5 dB, 4 microphones"
  measured_quiet: { <<: *quiet, source: measured, label: "Measured, no noise" }
  measured_independent:
    { <<: *independent, source: measured, label: "Measured, independent noise at 5 dB" }
  measured_diffuse: { <<: *diffuse, source: measured, label: "Measured, diffuse noise at 5 dB" }
  measured_babble: { <<: *babble, source: measured, label: "Measured, babble at 5 dB" }
  measured_ambience: { <<: *ambience, source: measured, label: "Measured, ambience at 5 dB" }
  measured_babble_4:
    <<: *babble
    source: measured
    channels: [4]
    label: "Measured, babble at 5 dB, 4 microphones"
  measured_ambience_4:
    <<: *ambience
    source: measured
    channels: [4]
    label: "Measured, ambience at 5 dB, 4 microphones"
report:
  title: "Beyond the paper: rooms, noises and word errors"
  place: 6
  headline: [pesq, stoi, srmr, wer, dnsmos]
  tables: [comparison, { kind: differences, of: wpe_mwf }, intervals]
  figures: [overview]

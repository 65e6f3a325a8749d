experiment: live
name: null
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
engine: {name: joblib}
time_limit_s: null
save_audio: false
source: simulated
seed: 0
split: null
tune: null
utterances: 10
t60: [0.5]
snr_db: [25.0]
snr_against: reverberant
channels: [2]
speech: {layout: librispeech, root: corpora/librispeech_test, default_root: librispeech,
  name: 100 utterances of LibriSpeech test-other, stand_in: true, max_s: 8.0, target_s: null,
  joined_s: null}
room:
  size: [7.0, 5.0, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-140.0, -55.0, 25.0, 110.0]
  head: kemar
  microphones:
  - [0.0, 0.05, 0.0]
  - [0.0, -0.05, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: a simulated 7 x 5 x 2.8 m meeting room
  stand_in_for: null
noise: {kind: independent, spectrum: speech, point: false, distance: 1.5, angle_deg: 60.0}
conversation:
  talkers: null
  seats: null
  turn_s: [1.5, 5.0]
  overlap: 0.0
  seconds: 32.0
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [online_wpe, stream, wpe_mwf]
optional_methods: []
method:
  online_wpe: {_target_: ctfexp.methods.wpe.online_wpe, label: Online WPE (nara-wpe),
    reference: early64, only_common: true, frame_ms: 64, taps: 6, delay: 3, alpha: 0.9999}
  stream: {_target_: ctfexp.methods.live.stream.streamed, label: Stream, reference: early64,
    only_common: true, max_channels: 8}
  wpe_mwf:
    _target_: ctfexp.methods.wpe_mwf.wpe_mwf
    label: WPE-MWF
    reference: early64
    only_common: true
    enhance: {}
    t60: null
    without: null
variants: {}
systems: {}
filter_ms: half_t60
metrics: []
optional_metrics: []
metric:
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  start_0: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 0 to 3 s', start_s: 0,
    stop_s: 3}
  start_3: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 3 to 6 s', start_s: 3,
    stop_s: 6}
  start_6: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 6 to 12 s',
    start_s: 6, stop_s: 12}
  start_12: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 12 to 18 s',
    start_s: 12, stop_s: 18}
  start_18: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 18 to 24 s',
    start_s: 18, stop_s: 24}
  change_0: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 0 to 2 s into
      a turn', start_s: 0, stop_s: 2, after_changes: true}
  change_2: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 2 to 4 s into
      a turn', start_s: 2, stop_s: 4, after_changes: true}
  change_4: {_target_: ctfexp.metrics.pesq.pesq_between, label: 'PESQ, 4 to 6 s into
      a turn', start_s: 4, stop_s: 6, after_changes: true}
reference: null
align: true
cases:
  alone:
    label: One talker
    conversation: {talkers: 1, seconds: 24, turn_s: 24}
    metrics: [pesq, start_0, start_3, start_6, start_12, start_18]
  turns:
    label: Three in turn
    conversation: {talkers: 3, seconds: 24, turn_s: 6}
    metrics: [pesq, change_0, change_2, change_4]
report:
  title: 'Beyond the paper: live audio'
  place: 6.6
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: comparison}
  - {kind: intervals}
  figures:
  - kind: course
    name: since_the_start
    x_label: Time since the start (s)
    y_label: Gain in PESQ
    metrics: {start_0: 1.5, start_3: 4.5, start_6: 9, start_12: 15, start_18: 21}
  - kind: course
    name: since_a_change
    x_label: Time since a change of talker (s)
    y_label: Gain in PESQ
    metrics: {change_0: 1, change_2: 3, change_4: 5}
fixed: []
without_data: []
needs_corpus: null
on_request: true

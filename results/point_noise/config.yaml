experiment: point_noise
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
utterances: 16
t60: [0.5]
snr_db: [-10.0, -5.0, 0.0, 5.0, 10.0]
snr_against: reverberant
channels: [2, 4]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8.0, joined_s: null}
room:
  size: [7.0, 5.0, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-165.0, -140.0, -110.0, -80.0, -55.0, -20.0, 25.0, 50.0, 75.0, 110.0,
    135.0, 160.0]
  head: kemar
  microphones:
  - [0.1, 0.0, 0.0]
  - [-0.1, 0.0, 0.0]
  - [0.0, 0.1, 0.0]
  - [0.0, -0.1, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: a simulated 7 x 5 x 2.8 m meeting room
  stand_in_for: null
noise: {kind: independent, spectrum: speech, point: true, distance: 1.5, angle_deg: 60.0}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw:
  noise_distance: [1.0, 2.0]
  noise_angle_deg: [30.0, 150.0]
methods: [ctf, wpe_published, auxiva, wpe_mwf, wpd]
optional_methods: []
method:
  ctf:
    _target_: ctfexp.methods.ctf.pipeline.ctf
    label: CTF
    reference: early64
    enhance: {filter_ms: 'the filter''s length in ms (default: half of T60)'}
    solver: exact
    noise_power: known
    sampling: critical
    interpolation: zeros
    estimator: least_squares
    sparse: true
    model_error: 0.05
  wpe_published: {_target_: ctfexp.methods.wpe.wpe_published, label: WPE, reference: direct,
    only_common: true}
  auxiva:
    _target_: ctfexp.methods.auxiva.auxiva
    label: AuxIVA
    reference: direct
    only_common: true
    needs: [noise]
    frame_ms: 128
    laplace: 20
    gauss: 60
  wpe_mwf:
    _target_: ctfexp.methods.wpe_mwf.wpe_mwf
    label: WPE-MWF
    reference: early64
    only_common: true
    enhance: {}
    t60: null
    without: null
  wpd:
    _target_: ctfexp.methods.wpd.wpd
    label: WPD
    reference: direct
    only_common: true
    enhance: {postfilter: 'its strength, from 0 to 1 (default: 1)'}
    t60: null
    postfilter: 1
variants: {}
systems: {}
filter_ms: half_t60
metrics: [pesq_nb, estoi, si_sdr]
optional_metrics: []
metric:
  pesq_nb: {_target_: ctfexp.metrics.pesq.pesq_nb, label: PESQ NB (MOS), higher_is_better: true}
  estoi: {_target_: ctfexp.metrics.estoi.estoi, label: ESTOI, higher_is_better: true}
  si_sdr: {_target_: ctfexp.metrics.si_sdr.si_sdr, label: SI-SDR (dB), higher_is_better: true}
reference: direct
align: true
cases:
  fan:
    label: Fan
    noise: {kind: fan}
  clatter:
    label: Clatter
    noise: {kind: clatter}
  music:
    label: Music
    noise: {kind: music}
report:
  title: 'Beyond the paper: a noise from one place'
  place: 6.4
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: summary}
  - {kind: intervals}
  figures:
  - {kind: curve, name: summary, x: snr_db, panels: channels}
fixed: []
without_data: []
needs_corpus: null
on_request: true

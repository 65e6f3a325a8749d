experiment: direct_path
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
utterances: 50
t60: [0.5, 0.79]
snr_db: [.inf]
snr_against: direct
channels: [2, 4, 8]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 12.0, joined_s: 7.0}
room:
  size: [5.0, 8.0, 3.0]
  listener: [1.0, 4.0, 1.5]
  distance: 2.0
  azimuths_deg: [-90.0, -85.0, -80.0, -75.0, -70.0, -65.0, -60.0, -55.0, -50.0, -45.0,
    -40.0, -35.0, -30.0, -25.0, -20.0, -15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0,
    25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0,
    90.0]
  head: kemar
  microphones:
  - [0.1, 0.0, 0.0]
  - [-0.1, 0.0, 0.0]
  - [0.0, 0.1, 0.0]
  - [0.0, -0.1, 0.0]
  - [0.0707, 0.0707, 0.0]
  - [-0.0707, -0.0707, 0.0]
  - [-0.0707, 0.0707, 0.0]
  - [0.0707, -0.0707, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 1.0
  name: simulated rooms
  stand_in_for: WSJ0CAM-DEREVERB
noise: {kind: diffuse, spectrum: air_conditioning, point: false, distance: 1.5, angle_deg: 60.0}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw:
  t60: [0.2, 1.3]
  snr_db: [5.0, 25.0]
  distance: [0.75, 2.5]
  azimuth_deg: [-180.0, 180.0]
  size:
  - [5.0, 10.0]
  - [5.0, 10.0]
  - [3.0, 4.0]
  from_centre:
  - [-0.5, 0.5]
  - [-0.5, 0.5]
  - [1.0, 2.0]
methods: [wpe_published, ctf, wpe_mwf, wpd]
optional_methods: []
method:
  wpe_published: {_target_: ctfexp.methods.wpe.wpe_published, label: WPE, reference: direct,
    only_common: true}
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
cases: {}
report:
  title: 'Beyond the paper: down to the direct path'
  place: 5.6
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - kind: summary
    published:
      source: by the authors of USD-DPS, for WSJ0CAM-DEREVERB, which has other speech
      conditions:
        source: simulated
        draw:
          t60: [0.2, 1.3]
          snr_db: [5, 25]
          distance: [0.75, 2.5]
          azimuth_deg: [-180, 180]
          size:
          - [5, 10]
          - [5, 10]
          - [3, 4]
          from_centre:
          - [-0.5, 0.5]
          - [-0.5, 0.5]
          - [1, 2]
        snr_against: direct
        noise: {kind: diffuse, spectrum: air_conditioning, point: false}
        motion: {speed_m_s: 0}
        mismatch: {gain_db: 0, position_mm: 0, clock_ppm: 0, t60_factor: 1}
        conversation: {talkers: null}
        room:
          microphones:
          - [0.1, 0, 0]
          - [-0.1, 0, 0]
          - [0, 0.1, 0]
          - [0, -0.1, 0]
          - [0.0707, 0.0707, 0]
          - [-0.0707, -0.0707, 0]
          - [-0.0707, 0.0707, 0]
          - [0.0707, -0.0707, 0]
      reference: direct
      metrics: [pesq_nb, estoi, si_sdr]
      channels: [2, 4, 8]
      systems:
        Microphone:
        - [1.64, 0.494, -3.6]
        - [1.64, 0.494, -3.6]
        - [1.64, 0.494, -3.6]
        WPE:
        - [1.9, 0.63, -1.0]
        - [1.98, 0.665, -1.0]
        - [1.97, 0.656, -0.1]
        USDnet:
        - [2.37, 0.745, 2.1]
        - [2.53, 0.751, 2.3]
        - [2.45, 0.761, 2.7]
        USD-DPS:
        - [2.79, 0.871, 3.6]
        - [2.9, 0.884, 3.8]
        - [2.94, 0.879, 3.5]
        NBC (supervised):
        - [2.63, 0.824, 7.6]
        - [3.08, 0.898, 11.1]
        - [3.31, 0.926, 13.0]
  - {kind: intervals}
  figures:
  - {kind: curve, name: summary, x: channels}
fixed: []
without_data: []
needs_corpus: null
on_request: true

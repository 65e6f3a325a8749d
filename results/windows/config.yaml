experiment: windows
name: null
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
engine: {name: joblib}
time_limit_s: null
save_audio: false
source: none
seed: 0
split: null
tune: null
utterances: null
snr_against: reverberant
channels: null
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: []
optional_methods: []
method: {}
variants: {}
systems: {}
metrics: []
optional_metrics: []
metric: {}
reference: null
align: true
cases: {}
report:
  title: null
  place: 10.0
  mirrors: Fig. 1
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: windows}
  figures:
  - {kind: windows}
fixed: [methods, metrics]
without_data: []
needs_corpus: null
on_request: false

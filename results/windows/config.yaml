experiment: windows
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: none
methods: []
metrics: []
optional_metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: half_t60
channels: null
fixed: [methods, metrics]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: 'Fig. 1: STFT windows'
  place: 10
  mirrors: null
  headline: null
  tables: [windows]
  figures: [windows]
engine: {name: joblib}
method: {}
metric: {}
swept: {}

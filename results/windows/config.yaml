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
channels: null
fixed: [methods, metrics]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: null
  place: 10
  mirrors: Fig. 1
  headline: null
  show_all: []
  footer: true
  tables: [windows]
  figures: [windows]
engine: {name: joblib}
method: {}
metric: {}
swept: {}

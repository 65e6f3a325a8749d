experiment: windows
output: results
cache: outputs/publish-cache
overwrite: true
workers: null
seed: 0
utterances: null
save_audio: false
source: none
methods: []
metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: half_t60
channels: null
fixed: [methods, metrics]
engine: {name: joblib}
method: {}
metric: {}

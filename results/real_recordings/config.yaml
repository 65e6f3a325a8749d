experiment: real_recordings
output: results
cache: outputs/publish-cache
overwrite: true
workers: null
seed: 0
utterances: null
save_audio: false
source: recorded
methods: [ctf, wpe]
metrics: [srmr, srmr_original]
variants: {}
filter_ms: half_t60
channels: [2, 8]
fixed: [snr_db, filter_ms]
recordings: {layout: folder, root: corpora/recordings/mc_wsj_av, default_root: null,
  name: one MC-WSJ-AV utterance, stand_in: true, t60: 0.7, spacing_m: null}
engine: {name: joblib}
method:
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: tracked, sampling: critical, interpolation: zeros,
    estimator: least_squares, sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3}
metric:
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  srmr_original: {_target_: ctfexp.metrics.srmr.srmr_original, label: 'SRMR, original',
    higher_is_better: true}

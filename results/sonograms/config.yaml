experiment: sonograms
output: results
cache: outputs/publish-cache
overwrite: true
workers: null
seed: 0
utterances: 1
save_audio: true
source: simulated
methods: [true_ctf_lasso, true_ctf_magnitude, ctf, wpe, cdr]
metrics: [srmr, pesq, lsd]
variants: {}
t60: [0.79]
snr_db: [inf, 5]
filter_ms: half_t60
channels: null
fixed: [t60, snr_db, filter_ms, channels, utterances]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8}
room:
  size: [5, 8, 3]
  listener: [1, 4, 1.5]
  distance: 2
  azimuths_deg: [-90, -85, -80, -75, -70, -65, -60, -55, -50, -45, -40, -35, -30,
    -25, -20, -15, -10, -5, 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65,
    70, 75, 80, 85, 90]
  head: kemar
  microphones: null
  calibrate: false
noise: {spectrum: speech}
engine: {name: joblib}
method:
  true_ctf_lasso:
    _target_: ctfexp.methods.ctf.oracle.true_ctf_lasso
    label: True CTFs
    reference: dry
    needs: [response]
    weight: 0.001
    iterations: 300
  true_ctf_magnitude:
    _target_: ctfexp.methods.ctf.oracle.true_ctf_magnitude
    label: True CTF magnitudes
    reference: dry
    needs: [response]
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3}
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1}
metric:
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}

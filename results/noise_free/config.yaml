experiment: noise_free
output: results
cache: outputs/publish-cache
overwrite: true
workers: null
seed: 0
utterances: null
save_audio: false
source: simulated
methods: [ctf, wpe, cdr, wpe_early, cdr_early]
metrics: [srmr, pesq, lsd, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: half_t60
channels: null
fixed: [snr_db, filter_ms, channels]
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
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3}
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1}
  wpe_early: {_target_: ctfexp.methods.wpe.wpe, label: WPE-early, reference: early64,
    taps: null, span: 0.5, delay: 8, iterations: 3}
  cdr_early:
    _target_: ctfexp.methods.cdr.cdr
    label: CDR-early
    reference: early64
    max_channels: 2
    needs: [spacing_m]
    estimator: no_doa
    direction: response
    magnitude: first
    smoothing: 0.68
    gain_floor: 0.1
metric:
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr_original: {_target_: ctfexp.metrics.srmr.srmr_original, label: 'SRMR, original',
    higher_is_better: true}
  stoi: {_target_: ctfexp.metrics.stoi.stoi, label: STOI, higher_is_better: true}
  fwsegsnr: {_target_: ctfexp.metrics.fwsegsnr.fwsegsnr, label: fwSegSNR (dB), higher_is_better: true}
  llr: {_target_: ctfexp.metrics.llr.llr, label: LLR, higher_is_better: false}
  cepstral_distance: {_target_: ctfexp.metrics.cepstral_distance.cepstral_distance,
    label: CD (dB), higher_is_better: false}

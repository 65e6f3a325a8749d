# @package _global_
# Where the paper is silent: how far each reading lies from its cells. See docs/departures.md.
needs_corpus: TIMIT
fixed: [methods, metrics, t60, snr_db, filter_ms, channels, room]
methods: [wpe, cdr]
metrics: [srmr_fast, pesq, lsd]
method: # Their variants then stand beside the same cells.
  wpe: { published_as: wpe }
  cdr: { published_as: cdr }
metric:
  lsd_peak: &lsd
    { _target_: ctfexp.metrics.lsd.lsd, higher_is_better: false, published_as: lsd, scaling: peak }
  lsd_shared: { <<: *lsd, scaling: energy, floor: reference }
  lsd_peak_shared: { <<: *lsd, floor: reference }
  lsd_microphone: &unscaled
    { _target_: ctfexp.metrics.lsd.unscaled_lsd, higher_is_better: false, published_as: lsd }
  lsd_unscaled: { <<: *unscaled, outputs: true }
cases:
  table_2:
    mirrors: II
    methods: [ctf]
    filter_ms: up_to_t60
    metrics:
      [srmr_fast, srmr, lsd, lsd_peak, lsd_shared, lsd_peak_shared, lsd_microphone, lsd_unscaled]
  table_3: &table_3
    mirrors: III
    methods: &used [ctf, wpe, cdr_robust]
    metrics: [srmr_fast, srmr, pesq, lsd, lsd_peak, lsd_shared, lsd_peak_shared, lsd_microphone,
      lsd_unscaled]
  table_4:
    <<: [&measured { mirrors: IV, source: measured, snr_db: [20, 5], channels: [2] }, *table_3]
  baselines_3: &baselines
    mirrors: III
    variants:
      wpe_nara: { of: wpe, window: hamming, variance: power }
      wpe_hann: { of: wpe, variance: power }
      wpe_smooth: { of: wpe, variance: smooth }
      cdr_robust_diffuse: { of: cdr, estimator: robust }
      cdr_no_doa: { of: cdr, estimator: no_doa }
      cdr_no_doa_zero: { of: cdr, estimator: no_doa, noise_coherence: zero }
  baselines_4: { <<: [*measured, *baselines] }
  eyring: &room { mirrors: III, methods: *used, room: { formula: eyring } }
  air: { <<: *room, room: { air_absorption: true } }
  high_pass: { <<: *room, room: { high_pass_hz: 100 } }
  roomsim: { <<: *room, room: { formula: eyring, air_absorption: true, high_pass_hz: 100 } }
report:
  title: Readings of what the paper leaves open
  place: 9
  figures: []
  tables:
    - kind: readings
      questions:
        SRMR's mode:
          all: { cases: &tables [table_2, table_3, table_4], methods: *used }
          Filter bank: { metrics: srmr }
          Fast (in use): { metrics: srmr_fast }
        WPE's window and variance:
          all: { cases: [baselines_3, baselines_4] }
          Hamming, power: { methods: wpe_nara }
          Hann, power: { methods: wpe_hann }
          Hann, smoothed: { methods: wpe_smooth }
          Hann, LPC (in use): { methods: wpe }
        CDR's estimator and coherence:
          all: { cases: [baselines_3, baselines_4], metrics: &three [srmr_fast, pesq, lsd] }
          no_diffuse (cdr): { methods: cdr }
          robust, diffuse: { methods: cdr_robust_diffuse }
          robust, zero (cdr_robust): { methods: cdr_robust, cases: [table_3, table_4] }
          no_doa, diffuse: { methods: cdr_no_doa }
          no_doa, zero: { methods: cdr_no_doa_zero }
        LSD's scaling and floor:
          all: { cases: *tables, methods: *used }
          Energy, own floor (in use): { metrics: lsd }
          Peak, own floor: { metrics: lsd_peak }
          Energy, reference's floor: { metrics: lsd_shared }
          Peak, reference's floor: { metrics: lsd_peak_shared }
          Microphone not scaled: { metrics: lsd_microphone }
          Nothing scaled: { metrics: lsd_unscaled }
        LSD's scaling, for WPE alone:
          all: { cases: [table_3, table_4], methods: wpe }
          Energy (in use): { metrics: lsd }
          Microphone not scaled: { metrics: lsd_microphone }
          Nothing scaled: { metrics: lsd_unscaled }
        The room:
          all: { metrics: *three }
          Sabine, 50 Hz (in use): { cases: table_3 }
          Eyring: { cases: eyring }
          Air absorption: { cases: air }
          100 Hz high-pass: { cases: high_pass }
          All three: { cases: roomsim }

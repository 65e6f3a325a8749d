# What each part of WPE-MWF earns: the chain without it.
methods: [wpe_mwf]
metrics: [pesq, stoi]
t60: [0.5]
utterances: 16
variants:
  no_prediction: { of: wpe_mwf, label: Without prediction, without: prediction }
  no_prior: { of: wpe_mwf, label: Without prior, without: prior }
  no_residual: { of: wpe_mwf, label: Without residual, without: residual }
  no_spatial: { of: wpe_mwf, label: Without spatial, without: spatial }
  no_postfilter: { of: wpe_mwf, label: Without postfilter, without: postfilter }
  no_cepstral: { of: wpe_mwf, label: Without cepstral, without: cepstral }
  no_restraint: { of: wpe_mwf, label: Without restraint, without: restraint }
cases:
  dry: { label: "Nearly dry, no noise", t60: [0.15], snr_db: [inf] }
  quiet: { label: No noise, snr_db: [inf] }
  noisy: { label: Diffuse, snr_db: [20, 5], noise: { kind: diffuse } }
report:
  headline: [pesq, stoi]
  tables: [variants]
  figures:
    - { kind: gains, order: given }

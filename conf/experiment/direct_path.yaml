# @package _global_
# Beyond the paper: the recipe of WSJ0CAM-DEREVERB (Wang, 2024), with other speech.
defaults:
  - override /room: circle
  - override /noise: air_conditioning
on_request: true
methods: [wpe_published, ctf, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
reference: direct
channels: [2, 4, 8]
speech: { joined_s: 7, max_s: 12 }
# The real set has no high-pass, and 1 Hz only keeps the image sources from adding up to an offset.
room: { name: simulated rooms, stand_in_for: WSJ0CAM-DEREVERB, high_pass_hz: 1 }
snr_against: direct
draw: &recipe
  t60: [0.2, 1.3]
  snr_db: [5, 25]
  distance: [0.75, 2.5]
  azimuth_deg: [-180, 180]
  # The recipe states neither. The sizes are those of its author's earlier rooms.
  size: [[5, 10], [5, 10], [3, 4]]
  from_centre: [[-0.5, 0.5], [-0.5, 0.5], [1, 2]]
report:
  title: "Beyond the paper: down to the direct path"
  place: 5.6
  tables:
    - kind: summary
      published:
        # Table 1 on the demonstration page of USD-DPS, USDDPS/USDDPS_demo on GitHub.
        source: by the authors of USD-DPS, for WSJ0CAM-DEREVERB, which has other speech
        conditions:
          source: simulated
          draw: *recipe
          snr_against: direct
          noise: { kind: diffuse, spectrum: air_conditioning, point: false }
          motion: { speed_m_s: 0 }
          mismatch: { gain_db: 0, position_mm: 0, clock_ppm: 0, t60_factor: 1 }
          conversation: { talkers: null }
          room:
            microphones: [[0.1, 0, 0], [-0.1, 0, 0], [0, 0.1, 0], [0, -0.1, 0], [0.0707, 0.0707, 0],
              [-0.0707, -0.0707, 0], [-0.0707, 0.0707, 0], [0.0707, -0.0707, 0]]
        reference: direct
        metrics: [pesq_nb, estoi, si_sdr]
        channels: [2, 4, 8]
        systems:
          Microphone: [[1.64, 0.494, -3.6], [1.64, 0.494, -3.6], [1.64, 0.494, -3.6]]
          WPE: [[1.90, 0.630, -1.0], [1.98, 0.665, -1.0], [1.97, 0.656, -0.1]]
          USDnet: [[2.37, 0.745, 2.1], [2.53, 0.751, 2.3], [2.45, 0.761, 2.7]]
          USD-DPS: [[2.79, 0.871, 3.6], [2.90, 0.884, 3.8], [2.94, 0.879, 3.5]]
          NBC (supervised): [[2.63, 0.824, 7.6], [3.08, 0.898, 11.1], [3.31, 0.926, 13.0]]
    - intervals
  figures:
    - { kind: curve, name: summary, x: channels }

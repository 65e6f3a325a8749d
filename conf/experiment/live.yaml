# @package _global_
# Beyond the paper: live methods from a cold start, beside WPE-MWF, which hears the whole scene
# first. It is small as it stands; utterances= is the number of scenes in each case.
methods: [online_wpe, stream, wpe_mwf]
metrics: []
utterances: 1
on_request: true
t60: [0.5]
snr_db: [25]
channels: [2]
room:
  name: a simulated 7 x 5 x 2.8 m meeting room
  size: [7, 5, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-140, -55, 25, 110]
  microphones: [[0, 0.05, 0], [0, -0.05, 0]]
metric:
  start_0: &window
    { _target_: ctfexp.metrics.pesq.pesq_between, label: "PESQ, 0 to 3 s", start_s: 0, stop_s: 3 }
  start_3: { <<: *window, label: "PESQ, 3 to 6 s", start_s: 3, stop_s: 6 }
  start_6: { <<: *window, label: "PESQ, 6 to 12 s", start_s: 6, stop_s: 12 }
  start_12: { <<: *window, label: "PESQ, 12 to 18 s", start_s: 12, stop_s: 18 }
  start_18: { <<: *window, label: "PESQ, 18 to 24 s", start_s: 18, stop_s: 24 }
  change_0: &change
    { <<: *window, label: "PESQ, 0 to 2 s into a turn", after_changes: true, stop_s: 2 }
  change_2: { <<: *change, label: "PESQ, 2 to 4 s into a turn", start_s: 2, stop_s: 4 }
  change_4: { <<: *change, label: "PESQ, 4 to 6 s into a turn", start_s: 4, stop_s: 6 }
cases:
  alone:
    label: One talker
    conversation: { talkers: 1, seconds: 24, turn_s: 24 }
    metrics: [pesq, start_0, start_3, start_6, start_12, start_18]
  turns:
    label: Three in turn
    conversation: { talkers: 3, seconds: 24, turn_s: 6 }
    metrics: [pesq, change_0, change_2, change_4]
report:
  title: "Beyond the paper: live audio"
  place: 6.6
  tables: [comparison, intervals]
  figures:
    - kind: course
      name: since_the_start
      x_label: Time since the start (s)
      y_label: Gain in PESQ
      metrics: { start_0: 1.5, start_3: 4.5, start_6: 9, start_12: 15, start_18: 21 }
    - kind: course
      name: since_a_change
      x_label: Time since a change of talker (s)
      y_label: Gain in PESQ
      metrics: { change_0: 1, change_2: 3, change_4: 5 }

methods: [ctf, wpe_mwf]
metrics: [pesq, lsd]
t60: [0.5]
snr_db: [5, 20]
report:
  title: Scene by scene
  tables:
    - { _target_: my_report.share_improved, caption: "Scenes that are improved, in %" }
  figures:
    - { _target_: my_report.before_and_after, metric: pesq, caption: PESQ in each scene. }

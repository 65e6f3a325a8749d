# The paper's room with ROOMSIM's defaults, which fit its microphone best. See docs/departures.md.
defaults:
  - paper
  - _self_
formula: eyring
air_absorption: true
high_pass_hz: 100

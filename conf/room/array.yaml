# The paper's room, with four free microphones in a line. The first is the reference.
defaults:
  - paper
  - _self_
microphones: [[0, 0.04, 0], [0, -0.04, 0], [0, 0.12, 0], [0, -0.12, 0]]

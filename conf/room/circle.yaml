# Eight microphones on a circle of 20 cm. The first two are opposite, and the first four a square.
defaults:
  - paper
  - _self_
microphones: [[0.1, 0, 0], [-0.1, 0, 0], [0, 0.1, 0], [0, -0.1, 0], [0.0707, 0.0707, 0],
  [-0.0707, -0.0707, 0], [-0.0707, 0.0707, 0], [0.0707, -0.0707, 0]]

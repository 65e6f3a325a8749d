# Four microphones on a table, in a square whose diagonal is 20 cm. The first two are opposite.
defaults:
  - paper
  - _self_
name: a simulated 7 x 5 x 2.8 m meeting room
size: [7, 5, 2.8]
listener: [3.1, 2.3, 0.9]
distance: 1.6
azimuths_deg: [-165, -140, -110, -80, -55, -20, 25, 50, 75, 110, 135, 160]
microphones: [[0.1, 0, 0], [-0.1, 0, 0], [0, 0.1, 0], [0, -0.1, 0]]

# MIRD's room, directions and central four microphones. The array's place in the room is a guess.
defaults:
  - array
  - _self_
name: a simulated twin of MIRD's room and array
stand_in_for: MIRD
size: [6, 6, 2.4]
listener: [2.1, 2.9, 1.25]
azimuths_deg: [-90, -75, -60, -45, -30, -15, 0, 15, 30, 45, 60, 75, 90]
calibrate: true # MIRD's T60 is a measured one.

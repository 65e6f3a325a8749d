# Metres. The listener faces +x; azimuths are positive to the left.
size: [5, 8, 3]
listener: [1, 4, 1.5]
distance: 2
azimuths_deg: [-90, -85, -80, -75, -70, -65, -60, -55, -50, -45, -40, -35, -30, -25, -20, -15, -10,
  -5, 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90]
head: kemar # or a SOFA file
microphones: null # Offsets from the listener, which replace the head.
calibrate: false # Make the measured T60 equal t60; otherwise t60 is the formula's.
formula: sabine # or eyring, for the walls' absorption
air_absorption: false
high_pass_hz: 50
name: null # For the report's note on the data,
stand_in_for: null # with what the room replaces.

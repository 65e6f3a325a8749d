kind: folder # Recordings with the array's channels, or with one, which is made diffuse.
root: null # Required.
name: null
diffuse: false # Take only the first channel, and make that diffuse.

kind: music # Synthetic, and diffuse unless noise.point is true.

kind: fan # Synthetic, and diffuse unless noise.point is true.

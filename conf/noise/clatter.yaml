kind: clatter # Synthetic, and diffuse unless noise.point is true.

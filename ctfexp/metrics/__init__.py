"""Quality measures: `f(estimate, fs)`, or `f(estimate, reference, fs)` on aligned signals."""

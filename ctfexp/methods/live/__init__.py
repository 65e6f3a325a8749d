"""WPE-MWF for live audio: causal, with under 20 ms of latency. See docs/method.md."""

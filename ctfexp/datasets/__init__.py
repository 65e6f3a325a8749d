"""Speech corpora, measured responses, recordings and their downloads."""

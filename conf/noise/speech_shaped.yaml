spectrum: speech # The corpus's long-term spectrum.

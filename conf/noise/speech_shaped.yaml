kind: independent # between the channels
spectrum: speech # The corpus's long-term spectrum.

kind: independent # between the channels
spectrum: white

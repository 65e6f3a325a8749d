kind: diffuse # With the coherence of the array or head.
spectrum: air_conditioning # As in the demonstration clips of WSJ0CAM-DEREVERB.

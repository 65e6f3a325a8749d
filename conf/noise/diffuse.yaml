kind: diffuse # With the coherence of the array or head.
spectrum: speech # or white

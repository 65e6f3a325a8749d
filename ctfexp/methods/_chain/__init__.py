"""WPE-MWF: four steps and the places, as docs/method.md gives them.

prediction.py   1. predict the late reverberation away, and estimate what is left of it
noise.py        2. the noise's power and covariance
restless.py        the same, where the noise comes and goes
spatial.py      3. the multichannel Wiener filter
postfilter.py   4. one gain for each time and frequency
guidance.py        the same, with a guide
safeguard.py       the most that steps 2 to 4 may take of a sound that stands out
places.py       which place in the room the speech comes from

`batch.py` drives them over whole blocks, with `in_space.py` for steps 2 and 3. The package `_live`
drives them frame by frame. `settings.py` has every number in which the two differ.
"""

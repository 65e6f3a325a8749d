"""The steps of WPE-MWF and WPD, as docs/method.md gives them.

prediction.py        predict the late reverberation away, and estimate what is left of it
noise.py             the noise's power and covariance
nonstationary.py     the same, where the noise comes and goes
spatial.py           WPE-MWF's beamformer, a multichannel Wiener filter
mpdr.py              WPD's beamformer, and its steering
postfilter.py        one gain for each time and frequency
guidance.py          the same, with a guide
safeguard.py         what WPE-MWF puts back where a talker may have been taken for babble
beam_safeguard.py    what WPD puts back where its beam may have missed a talker
places.py            which place in the room the speech comes from
round_state.py       what each of WPD's rounds hands to the next

`batch.py` drives WPE-MWF over whole blocks, and `convolutional.py` drives WPD. Both keep their
places in `tracking.py`, and each place's prediction in `by_place.py`. The package `_live` drives
WPE-MWF frame by frame. `settings.py` has the numbers in which the three differ; the others stand
in the module of their step.
"""

"""The steps that WPE-MWF, its stream and WPD are made of, as docs/method.md gives them.

prediction.py     predict the late reverberation away, and estimate what is left of it
noise.py          the noise's power and covariance
nonstationary.py  the same, where the noise comes and goes
spatial.py        the beamformers: WPE-MWF's Wiener filter, and WPD's MPDR with its steering
postfilter.py     one gain for each time and frequency
guidance.py       the same, with a guide
safeguards.py     what is put back where a talker may have been taken for noise
places.py         which place in the room the speech comes from

`settings.py` has the numbers in which the three methods differ, and a step gets them as an
argument. The other numbers stand in the module of their step. All were chosen on the development
set of docs/beyond.md. Where a number is a pair, a soft decision goes from no at the first to yes
at the second.
"""

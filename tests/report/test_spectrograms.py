import numpy as np
import pytest
from matplotlib import image

from ctfexp.dsp.filters import resample
from ctfexp.report.sonograms import draw_spectrograms


@pytest.mark.parametrize("fs", [44100, 96000])
def test_the_band_of_speech_fills_the_picture_at_any_rate(tmp_path, fs):
    noise = np.random.default_rng(0).standard_normal(16000)

    def darkness(rate):
        path, signals = tmp_path / f"{rate}.png", {"Noise": resample(noise, 16000, rate)}
        draw_spectrograms(signals, rate, columns=1, width=4, equal_peaks=True).savefig(path)
        return 1 - image.imread(path)[..., :3].mean()

    assert darkness(fs) == pytest.approx(darkness(16000), rel=0.1)

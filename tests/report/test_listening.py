"""The page to listen to: what it shows, and how it behaves in a browser."""

import os
import re
import shutil
from pathlib import Path

import pytest
from helpers import FS, SMALL, read, scores_of
from pyloudnorm import Meter

WORDS = [*SMALL, "utterances=5", "speech.max_s=3", "snr_db=[5]", "methods=[cdr_early,ctf]"]


@pytest.fixture
def page(cli):
    words = [*WORDS, "metrics=[stoi]", "save_audio=true", "method.ctf.label='<b>CTF'", "output=out"]
    assert "Listen: out/noise_free/listening/index.html" in cli("run", *words).out
    return Path("out/noise_free/listening/index.html")


def test_the_median_and_the_worst_scenes_are_equally_loud_and_outlive_the_audio(cli, page):
    scores = scores_of("out/noise_free").pivot_table("value", "scene", "method")
    scores = scores.drop(columns="unprocessed")
    median, text = scores.mean(axis=1).sort_values().index[2], page.read_text()
    assert set(re.findall(r'<section id="(.*?)"', text)) == {median, *scores.idxmin()}
    assert f"<b>{scores['ctf'][median]:.3f}</b>" in text
    assert "<b>CTF" not in text
    clips = sorted((page.parent / median).glob("*.flac"))
    assert [clip.stem for clip in clips] == ["cdr_early", "ctf", "early64", "mixture"]
    loudness = [Meter(FS).integrated_loudness(read(clip)[0]) for clip in clips]
    assert max(loudness) - min(loudness) < 0.1
    shutil.rmtree("out/noise_free/audio")
    cli("report", "out")
    assert page.read_text() == text
    assert "noise_free/listening/index.html" in Path("out/index.html").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromedriver"), reason="Chromium is not installed")
def test_switching_keeps_the_position_in_a_browser_without_a_network(page, tmp_path):
    from selenium import webdriver
    from selenium.webdriver.support.wait import WebDriverWait

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu mute-audio disable-background-networking disable-component-update"
    for flag in flags.split() + (["no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        browser.get(shutil.move(page.parent, tmp_path / "a copy").joinpath(page.name).as_uri())

        def until(script):
            script = f"const a = [...document.querySelectorAll('audio')]; return {script}"
            return WebDriverWait(browser, 60, 0.02).until(lambda b: b.execute_script(script))

        until("a.every(each => each.duration > 2)")
        until("[...document.images].every(each => each.naturalWidth > 100)")
        pictures = browser.find_elements("class name", "picture")
        until("a.forEach(each => each.playbackRate = 0.1) || (a[0].currentTime = 1.5)")
        pictures[0].click()
        until("a[0].currentTime > 1.5")
        pictures[2].click()
        until("a[0].paused && !a[2].paused")
        first, third = until("[a[0].currentTime, a[2].currentTime]")
        assert 1.5 < first <= third + 0.05 < first + 0.5

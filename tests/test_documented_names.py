"""The imports, flags and keys that a release's manual and examples show.

A line leaves these lists only with an upgrade step in CHANGELOG.md. `test_python_contract.py` holds
the calls that docs/python.md lists.
"""

import pkgutil
import re

import pytest
import yaml

IMPORTS = """
    acoustics.noise.long_term_spectrum acoustics.noise.shaped_noise cli.main.main
    datasets.locations.bundled datasets.speech.load_speech datasets.transcripts.find_transcript
    dsp.arrays.Real dsp.stft.OVERLAP errors.InputError errors.InputWarning errors.NoScoreError
    methods.ctf.oracle.LEAD methods.ctf.oracle.true_ctf methods.guides.gtcrn
"""
FLAGS = {
    "run": "-m --cfg --config-dir --full --from",
    "reproduce": "--config-dir",
    "export": "--config-dir",
    "report": "--config-dir",
    "enhance": "-o --method --plot --all-channels --postfilter --filter-ms --noise --guide "
    "--reference-channel --use-channels --no-group --bits",
    "score": "--reference --metrics --json --csv --asr-model --transcript --language --words "
    "--channel --no-align",
    "stream": "--live --rate --channels --format",
    "cache": "--prune --unused-days",
    "fetch": "--url",
}
KEYS = """
    t60 snr_db filter_ms channels methods metrics variants reference systems cases draw snr_against
    name split tune report.labels align
    utterances seed output overwrite cache workers time_limit_s save_audio
    fixed without_data needs_corpus on_request
    speech.root speech.name speech.target_s speech.max_s speech.joined_s
    room.head room.microphones room.size room.listener room.distance room.azimuths_deg
    room.calibrate room.formula room.air_absorption room.high_pass_hz
    rir.root rir.pattern rir.t60 rir.channels rir.spacing_m noise.talkers noise.root noise.diffuse
    conversation.talkers conversation.seats conversation.turn_s conversation.overlap
    conversation.seconds recordings.root recordings.references recordings.reference_channel
    recordings.transcripts recordings.pattern recordings.channels recordings.t60
    noise.point noise.distance noise.angle_deg motion.speed_m_s mismatch.gain_db
    mismatch.position_mm mismatch.clock_ppm mismatch.t60_factor
    engine.address engine.lost_timeout_s engine.start_timeout_s
    report.title report.place report.mirrors report.headline report.show_all report.footer
    report.tables report.figures metric.wer.model method.wpe.delay method.ctf.sparse
    method.ctf.solver method.ctf.noise_power method.cdr_early.noise_coherence
"""


@pytest.mark.parametrize("name", IMPORTS.split())
def test_an_import_stays(name):
    assert pkgutil.resolve_name(f"ctfexp.{name}") is not None


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags_stay(cli, command):
    offered = re.findall(r"-[\w-]+", cli(command, "--help").out)
    assert set(FLAGS[command].split()) <= set(offered)


def keys_of(config, above=""):
    for key, value in config.items():
        yield f"{above}{key}"
        if isinstance(value, dict):
            yield from keys_of(value, f"{above}{key}.")


def test_the_keys_stay(cli):
    found = set()
    for words in (["speech=librispeech", "noise=babble"], ["engine=dask", "noise=folder"]):
        found.update(keys_of(yaml.safe_load(cli("run", "--cfg", "job", *words).out)))
    assert set(KEYS.split()) - found == set()

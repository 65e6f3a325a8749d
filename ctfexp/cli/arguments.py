"""The commands and their options. Nothing heavy is imported, so help is instant."""

import argparse
from pathlib import Path
from typing import NoReturn

from ctfexp import __version__
from ctfexp.catalogue import offered_methods

CODINGS = {"u8": "PCM_U8", "s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32"}
CODINGS |= {"f32le": "FLOAT", "f64le": "DOUBLE"}
"""libsndfile's names, by FFmpeg's."""
_EXAMPLES = """examples:
  ctfexp reproduce                            the whole paper, on the bundled speech
  ctfexp run experiment=snr_sweep 'snr_db=[0,10]'
  ctfexp enhance meeting.wav -o clean.wav --method wpe_mwf
  ctfexp stream < meeting.wav > live.wav
  ctfexp score clean.wav --reference close.wav
"""
_OVERRIDES = """groups:
  experiment  noise_free, filter_length, snr_sweep, measured_rir, real_recordings, windows,
              sonograms, ablation, cdr_study, readings, robustness, conversation, live,
              voices, filter_by_snr, direct_path, test_set
  speech      bundled, timit, librispeech, folder      room        paper, roomsim, array, circle,
                                                                   mird_twin
  rir         mird, air, sofa, folder                  recordings  reverb, folder
  noise       speech_shaped, white, diffuse,           engine      joblib, dask
              air_conditioning, babble, folder

common overrides (`ctfexp run --cfg job` shows all):
  output=DIR cache=DIR seed=N workers=N utterances=N speech.root=DIR
  methods=[ctf,wpe] metrics=[srmr,stoi] t60=[0.5] snr_db=[0,10] filter_ms=[128,256]

examples:
  ctfexp reproduce speech=timit speech.root=/corpora/timit
  ctfexp run experiment=filter_length 't60=[0.5]' 'filter_ms=[128,256]'
  ctfexp run -m experiment=noise_free room.distance=1,2,3
  ctfexp export experiment=noise_free output=scenes
"""
_ENHANCE = """For your own recordings, use --method wpe_mwf. It suits any noise level, and mono too.

examples:
  ctfexp enhance meeting.wav -o clean.wav --method wpe_mwf
  ctfexp enhance interview.mp4 -o clean.wav --method wpe_mwf --all-channels --bits 16
  ctfexp enhance array.wav -o dry.wav --method wpd
  ctfexp enhance mic1.wav mic2.wav -o clean.wav --t60 0.6 --plot
  ctfexp enhance recordings/ -o cleaned/ --noise room_tone.wav
  ctfexp enhance - -o - --method wpe_mwf < meeting.flac > clean.wav
"""
_STREAM = """It reads WAV or raw samples from standard input, and writes them 18 ms later.

examples:
  ctfexp stream < meeting.wav > live.wav
  arecord -f S16_LE -r 16000 -c 2 -B 80000 | ctfexp stream --live | aplay -B 80000
  ffmpeg -i talk.mp4 -f wav - | ctfexp stream | ffmpeg -i - clean.flac
"""
_SCORE = """examples:
  ctfexp score meeting.wav clean.wav
  ctfexp score clean.wav --reference close.wav --metrics pesq,stoi --json
  ctfexp score cleaned/ --reference references/ --csv

metrics: srmr, srmr_original; with a reference also pesq, pesq_nb, pesq_wb, lsd, stoi,
fwsegsnr, llr, cepstral_distance
only on request: estoi, si_sdr, srmr_fast; with the extra `judges` also wer, cer and dnsmos
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See `{self.prog} --help`\n")


def parse(arguments: list[str]) -> argparse.Namespace:
    layout = argparse.RawDescriptionHelpFormatter
    about = "Blind multichannel dereverberation with convolutive transfer functions."
    parser = _Parser("ctfexp", description=about, epilog=_EXAMPLES, formatter_class=layout)
    parser.add_argument("--version", action="version", version=f"ctfexp {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str, epilog: str = "") -> argparse.ArgumentParser:
        child = commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, formatter_class=layout
        )
        child.set_defaults(handler=handler)
        return child

    for name, summary in (
        ("reproduce", "run every experiment that the data allows, then write the report"),
        ("run", "run one experiment"),
        ("export", "write the scenes as WAV files with a manifest, for another system"),
    ):
        _add_hydra_options(command(name, f"experiments:{name}", summary, _OVERRIDES), name)
    report = command("report", "experiments:report", "rebuild tables, figures and index.html")
    report.add_argument("folder", type=Path, metavar="DIR", help="a run or multirun folder")
    report.add_argument(
        "--config-dir",
        "-cd",
        type=Path,
        metavar="DIR",
        help="the code of your own tables and figures",
    )
    _add_enhance_options(
        command("enhance", "enhance:enhance", "clean your own recordings", _ENHANCE)
    )
    _add_stream_options(command("stream", "stream:stream", "clean live audio in a pipe", _STREAM))
    _add_score_options(command("score", "score:score", "measure speech quality", _SCORE))
    cache = command(
        "cache", "upkeep:cache", "show the cache's size, and remove stale entries"
    ).add_argument
    cache(
        "folder",
        nargs="?",
        type=Path,
        default="outputs/cache",
        metavar="DIR",
        help="default: outputs/cache",
    )
    cache("--prune", action="store_true", help="remove what other versions of the code made")
    cache(
        "--unused-days",
        type=float,
        metavar="N",
        help="also stale: what no run has used for so long",
    )
    fetch = command("fetch", "upkeep:fetch", "download a public data set or model, and verify it")
    fetch.add_argument("name", metavar="NAME", help="timit, librispeech, mird or gtcrn")
    fetch.add_argument("--url", help="a mirror of the same file")
    fetch.epilog = "Data goes to $CTFEXP_DATA, by default ~/.local/share/ctfexp."

    if arguments and arguments[0] in commands.choices:
        return commands.choices[arguments[0]].parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments or ["--help"])


def _add_hydra_options(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add(
        "--config-dir",
        "-cd",
        type=Path,
        metavar="DIR",
        help="your own methods, metrics and configs",
    )
    if name != "export":
        add("--full", action="store_true", help="print every table, not one screen")
    if name == "run":
        add("-m", "--multirun", action="store_true", help="run every combination of KEY=A,B")
        add("-c", "--cfg", choices=["job"], help="print the config instead of running")


def _add_enhance_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        type=Path,
        metavar="IN",
        help="a recording, a file per microphone, folders, a Kaldi wav.scp, or - for a pipe",
    )
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file, a folder for one output per recording, or - for a pipe",
    )
    add(
        "--method",
        choices=list(offered_methods()),
        help="wpe_mwf keeps a room's early sound, and wpd removes it too; the default is the "
        "paper's ctf, and wpe_mwf where ctf cannot take the recording",
    )
    add(
        "--guide",
        metavar="FILE",
        help="let the network GTCRN tell wpe_mwf or wpd where the speech is: its ONNX file, or "
        "gtcrn after `ctfexp fetch gtcrn`",
    )
    add("--t60", type=float, metavar="S", help="reverberation time in seconds (default: estimated)")
    add("--noise", type=Path, metavar="FILE", help="a noise-only sample (default: estimated)")
    add(
        "--reference-channel",
        type=int,
        metavar="N",
        help="the one channel to keep, from 1 (default: every one with speech of its own)",
    )
    for method, options in offered_methods().items():
        for name, words in options.items():
            add(
                f"--{name.replace('_', '-')}",
                metavar="X",
                type=_value,
                help=f"for {method}: {words}",
            )
    add("--threads", type=int, metavar="N", help="default: all cores")
    add(
        "--all-channels", action="store_true", help="write every microphone, not only the reference"
    )
    add("--bits", type=int, choices=[16, 24], help="write integer samples (default for WAV: float)")
    add(
        "--group",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="in folders, join an array's mono files",
    )
    add("--plot", action="store_true", help="also write before and after spectrograms, as OUT.png")


def _add_stream_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--live", action="store_true", help="drop what is late, so that no delay builds up")
    add("--rate", type=int, metavar="HZ", help="of raw input")
    add("--channels", type=int, metavar="N", help="of raw input")
    add(
        "--format",
        choices=list(CODINGS),
        help="of raw input (default: s16le); the output has the input's",
    )
    add("--to", choices=["wav", "raw"], help="with or without a header (default: as the input)")
    add("--all-channels", action="store_true", help="write every microphone")
    add("--reference-channel", type=int, metavar="N", help="the one channel to keep, from 1")


def _add_score_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="files, folders, a wav.scp or -",
    )
    add("--reference", type=Path, metavar="FILE", help="a file, or a folder to pair by file name")
    add("--metrics", metavar="A,B", help="see below for the default")
    add(
        "--transcript",
        type=Path,
        metavar="FILE",
        help="for wer: text, SRT or VTT, a Kaldi `text`, or a folder (default: beside the audio)",
    )
    add(
        "--asr-model",
        metavar="MODEL",
        help="for wer: a Whisper or CTC model on Hugging Face, or a folder (default: tiny.en)",
    )
    add("--language", metavar="CODE", help="for wer: what is spoken, as de (default: en)")
    add("--words", action="store_true", help="for wer: show the words that were scored and heard")
    add("--channel", type=int, metavar="N", help="the channel to score (default: 1)")
    add("--reference-channel", type=int, metavar="N", help="that of the reference (default: 1)")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")


def _value(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word

"""The commands and their options. Nothing heavy is imported, so help is instant."""

import argparse
import shlex
import textwrap
from pathlib import Path
from typing import Any, NoReturn

from ctfexp import __version__
from ctfexp.catalogue import GROUPS, offered_methods, shipped_options

CODINGS = {"u8": "PCM_U8", "s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32"}
CODINGS |= {"f32le": "FLOAT", "f64le": "DOUBLE"}
"""libsndfile's names, by FFmpeg's."""
_EXAMPLES = """examples:
  ctfexp reproduce                            the whole paper, on the bundled speech
  ctfexp run experiment=snr_sweep 'snr_db=[0,10]'
  ctfexp enhance meeting.wav -o clean.wav
  ctfexp stream < meeting.wav > live.wav
  ctfexp score clean.wav --reference close.wav
"""
_OVERRIDES = """common overrides (`ctfexp run --cfg job` shows all):
  output=DIR cache=DIR seed=N workers=N utterances=N speech.root=DIR
  methods=[ctf,wpe] metrics=[srmr,stoi] t60=[0.5] snr_db=[0,10] filter_ms=[128,256]

examples:
  ctfexp reproduce speech=timit speech.root=/corpora/timit
  ctfexp run experiment=filter_length 't60=[0.5]' 'filter_ms=[128,256]'
  ctfexp run -m experiment=noise_free room.distance=1,2,3
  ctfexp run -m 'methods=[wpe]' method.wpe.delay=2,3,4 tune=pesq output=study
  ctfexp run --from study
  ctfexp export experiment=noise_free output=scenes
"""
_ENHANCE = """examples:
  ctfexp enhance meeting.wav -o clean.wav
  ctfexp enhance interview.mp4 -o clean.wav --all-channels --bits 16
  ctfexp enhance array.wav -o dry.wav --method wpd
  ctfexp enhance mic1.wav mic2.wav -o clean.wav --t60 0.6 --plot
  ctfexp enhance recordings/ -o cleaned/ --noise room_tone.wav
  ctfexp enhance - -o - < meeting.flac > clean.wav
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
only on request: estoi, si_sdr, csig, cbak, covl, srmr_fast
with the extra `judges`: wer, cer and dnsmos
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keys: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **keys)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See `{self.prog} --help`\n")

    def option(self, name: str, shown: str, kind: Any, words: str, **more: Any) -> None:
        """`name` may list a short form too."""
        self.add_argument(*name.split(), metavar=shown, type=kind, help=words, **more)

    def switch(self, name: str, words: str) -> None:
        self.add_argument(*name.split(), action="store_true", help=words)


class _Once(argparse.Action):
    def __call__(self, parser: Any, found: Any, value: Any, option: str | None = None) -> None:
        if getattr(found, self.dest) is not None:
            parser.error(f"{self.option_strings[0]} is given twice; put the files in one folder")
        setattr(found, self.dest, value)


def parse(arguments: list[str]) -> argparse.Namespace:
    about = "Blind multichannel dereverberation with convolutive transfer functions."
    parser = _Parser(prog="ctfexp", description=about, epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"ctfexp {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, summary: str, epilog: str = "") -> _Parser:
        child = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
        module = name if name in ("enhance", "stream", "score") else "experiments"
        child.set_defaults(handler=(module, name), command=shlex.join(["ctfexp", *arguments]))
        return child

    for name, summary in (
        ("reproduce", "run every experiment that the data allows, then write the report"),
        ("run", "run one experiment"),
        ("export", "write the scenes as WAV files with a manifest, for another system"),
    ):
        _add_hydra_options(command(name, summary, _groups() + _OVERRIDES), name)
    report = command("report", "rebuild tables, figures and index.html")
    report.option("folder", "DIR", Path, "a run or multirun folder")
    report.option(
        "--config-dir -cd", "DIR", Path, "the code of your own tables and figures", action=_Once
    )
    enhance = command("enhance", "clean your own recordings", _ENHANCE)
    if "enhance" in arguments:  # Its options are read from the methods' files.
        _add_enhance_options(enhance)
    _add_stream_options(command("stream", "clean live audio in a pipe", _STREAM))
    _add_score_options(command("score", "measure speech quality", _SCORE))

    cache = command("cache", "show the cache's size, and remove stale entries")
    cache.option(
        "folder", "DIR", Path, "default: outputs/cache", nargs="?", default="outputs/cache"
    )
    cache.switch("--prune", "remove what other versions of the code made")
    cache.option("--unused-days", "N", float, "also stale: what no run has used for so long")

    fetch = command("fetch", "download a public data set or model, and verify it")
    fetch.option("name", "NAME", str, "timit, librispeech, mird or gtcrn")
    fetch.option("--url", "URL", str, "a mirror of the same file")
    fetch.epilog = "Data goes to $CTFEXP_DATA, by default ~/.local/share/ctfexp."

    if arguments and arguments[0] in commands.choices:
        return commands.choices[arguments[0]].parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments or ["--help"])


def _groups() -> str:
    lines = (f"  {group:11} {', '.join(shipped_options(group))}" for group in GROUPS)
    wrapped = (textwrap.fill(line, 96, subsequent_indent=" " * 14) for line in lines)
    return "\n".join(["groups:", *wrapped, ""])


def _add_hydra_options(parser: _Parser, name: str) -> None:
    parser.option("overrides", "KEY=VALUE", str, "Hydra overrides", nargs="*")
    parser.option(
        "--config-dir -cd", "DIR", Path, "your own methods, metrics and configs", action=_Once
    )
    if name != "export":
        parser.switch("--full", "print every table, not one screen")
    if name == "run":
        parser.switch("-m --multirun", "run every combination of KEY=A,B")
        parser.option("--from", "DIR", Path, "repeat a stored run or multirun", dest="stored")
        parser.option("-c --cfg", "job", str, "print the config, and do not run", choices=["job"])


def _add_enhance_options(parser: _Parser) -> None:
    option, switch, methods = parser.option, parser.switch, offered_methods()
    inputs = "a recording, a file per microphone, folders, a Kaldi wav.scp, or - for a pipe"
    option("inputs", "IN", Path, inputs, nargs="+")
    output = "a file, a folder for one output per recording, or - for a pipe"
    option("-o --output", "OUT", str, output, required=True)
    method = (
        "wpe_mwf keeps a room's early sound, and wpd removes it too; the default is wpe_mwf, or "
        "with --noise or --filter-ms the paper's ctf"
    )
    parser.add_argument("--method", choices=list(methods), help=method)
    guide = "GTCRN's ONNX file, or gtcrn after `ctfexp fetch gtcrn`"
    option("--guide", "FILE", str, f"tell wpe_mwf or wpd where the speech is: {guide}")
    option("--t60", "S", float, "reverberation time in seconds (default: estimated)")
    option("--noise", "FILE", Path, "for ctf: a noise-only sample (default: estimated)")
    kept = "the one channel to keep, from 1 (default: every one with speech of its own)"
    option("--reference-channel", "N", int, kept)
    used = "the channels to use, from 1, with the reference first (default: all sound ones)"
    option("--use-channels", "N,N", lambda text: list(map(_value, text.split(","))), used)
    for method, own in methods.items():
        for name, words in own.items():
            option(f"--{name.replace('_', '-')}", "X", _value, f"for {method}: {words}")
    option("--threads", "N", int, "default: all cores")
    switch("--all-channels", "write every microphone, not only the reference")
    option("--bits", "16|24", int, "write integers (default for WAV: float)", choices=[16, 24])
    join = "in folders, join an array's mono files"
    parser.add_argument("--group", action=argparse.BooleanOptionalAction, default=True, help=join)
    switch("--plot", "also write before and after spectrograms, as OUT.png")


def _add_stream_options(parser: _Parser) -> None:
    add, option, switch = parser.add_argument, parser.option, parser.switch
    switch("--live", "drop what is late, so that no delay builds up")
    option("--rate", "HZ", int, "of raw input")
    option("--channels", "N", int, "of raw input")
    add("--format", choices=list(CODINGS), help="of raw input, and its output (default: s16le)")
    add("--to", choices=["wav", "raw"], help="with or without a header (default: as the input)")
    switch("--all-channels", "write every microphone")
    option("--reference-channel", "N", int, "the one channel to keep, from 1")


def _add_score_options(parser: _Parser) -> None:
    option = parser.option
    option("files", "FILE", Path, "files, folders, a wav.scp or -", nargs="+")
    option("--reference", "FILE", Path, "a file, or a folder to pair by file name")
    option("--metrics", "A,B", str, "see below for the default")
    transcript = "text, SRT or VTT, a Kaldi `text`, or a folder (default: beside the audio)"
    option("--transcript", "FILE", Path, f"for wer: {transcript}")
    model = "a Whisper or CTC model on Hugging Face, or a folder (default: tiny.en)"
    option("--asr-model", "MODEL", str, f"for wer: {model}")
    option("--language", "CODE", str, "for wer: what is spoken, as de (default: en)")
    parser.switch("--words", "for wer: show the words that were scored and heard")
    option("--channel", "N", int, "the channel to score (default: 1)")
    option("--reference-channel", "N", int, "default: the same if it has as many, or else 1")
    parser.switch("--no-align", "score the samples as they lie, with no delay removed")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")


def _value(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word

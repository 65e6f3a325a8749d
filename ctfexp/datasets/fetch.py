"""Downloads of public data sets and models."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pooch

from ctfexp.errors import InputError
from ctfexp.files.paths import require_writable


@dataclass(frozen=True)
class Download:
    url: str
    checksum: str
    """Only what has it is unpacked, also from a mirror."""
    terms: str
    file: str | None = None
    """Its name, if it is one file and no archive."""
    named_by: str = "speech.root=DIR"
    """How a copy that was got by hand is used."""
    is_zip: bool = True


DOWNLOADS = {
    "timit": Download(
        "https://raw.githubusercontent.com/nltk/nltk_data/gh-pages/packages/corpora/timit.zip",
        "sha256:666c6650fb054001e2e1d9aa9b1889fc46629a0081ced7049686c2a598326668",
        "The free 16-speaker sample of TIMIT (Garofolo et al.; 1993 LDC; CC BY-NC-SA)",
    ),
    "librispeech": Download(
        "https://www.openslr.org/resources/31/dev-clean-2.tar.gz",
        "md5:6d7ab67ac6a1d2c993d050e16d61080d",
        "LibriSpeech dev-clean-2, 126 MB (Panayotov et al.; CC BY 4.0)",
        is_zip=False,
    ),
    "mird": Download(
        "https://www.iks.rwth-aachen.de/fileadmin/user_upload/downloads/forschung/tools-downloads/"
        "Impulse_response_Acoustic_Lab_Bar-Ilan_University__Reverberation_0.610s__8-8-8-8-8-8-8.zip",
        "sha256:fe3c6aaab951e35776af0bb9fd3187fe0c237b623ea9c0455c2ed06f7141f3f6",
        "Multichannel impulse responses at T60 0.61 s (Hadad, Heese, Vary and Gannot)",
        named_by="rir.root=DIR",
    ),
    "gtcrn": Download(
        "https://raw.githubusercontent.com/Xiaobin-Rong/gtcrn/"
        "3862c44808dca492ea5a8a145d2dc2a1028d08c8/stream/onnx_models/gtcrn_simple.onnx",
        "sha256:b4718df6228e7bdf1a8a435cf98f838636eb2fd331acabf86ba87c5192ebcb87",
        "The denoising network GTCRN, 0.5 MB (Rong et al., ICASSP 2024; MIT)",
        "gtcrn_simple.onnx",
        named_by="--guide FILE, or method.wpe_mwf_guided.guide=FILE",
    ),
}


def fetch(download: Download, folder: Path, *, shows_progress: bool = False) -> None:
    """Download, verify and unpack. `folder` appears only when all of that has succeeded."""
    if not re.match(r"https?://[^/\s]", download.url, re.IGNORECASE):
        raise InputError(f"'{download.url}' is not a web address; start it with https://")
    require_writable(folder.parent)
    folder.parent.mkdir(parents=True, exist_ok=True)
    pooch.get_logger().setLevel("WARNING")
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder.parent) as scratch:
        downloader = pooch.HTTPDownloader(shows_progress, chunk_size=1 << 16, timeout=30)
        unpack = pooch.Unzip if download.is_zip else pooch.Untar
        name = f"content/{download.file}" if download.file else "archive"
        Path(scratch, "content").mkdir()
        try:
            pooch.retrieve(
                download.url, download.checksum, name, scratch, downloader=downloader,
                processor=None if download.file else unpack(extract_dir="content"),
            )  # fmt: skip
        except (OSError, ValueError) as error:
            cause = f"{download.url} does not have the checksum {download.checksum}"
            if isinstance(error, OSError):
                cause = f"cannot download {download.url}: {error}"
            by_hand = "save it yourself" if download.file else "download and unpack it yourself"
            remedy = f"Try again, or {by_hand} and name it with {download.named_by}"
            raise InputError(f"{cause}. Nothing was kept. {remedy}") from None
        Path(scratch, "content").replace(folder)

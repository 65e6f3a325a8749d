"""Downloads of public data sets and models. Nothing else in the package touches the network."""

import gzip
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pooch

from ctfexp.errors import InputError
from ctfexp.files.atomic import require_writable

_DAMAGED = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)


@dataclass(frozen=True)
class Download:
    url: str
    checksum: str | None
    terms: str
    file: str | None = None
    """Its name, if it is one file and no archive."""
    named_by: str = "speech.root=DIR"
    """How a copy that was got by hand is used."""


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


def fetch(download: Download, folder: Path, *, progress: Any = False) -> None:
    """Download, verify and unpack. `folder` appears only when all of that has succeeded.

    `progress` is a progress bar as pooch defines it.
    """
    if not re.match(r"https?://[^/\s]", download.url, re.IGNORECASE):
        raise InputError(
            f"'{download.url}' is not a web address; start it with https:// or http://"
        )
    require_writable(folder.parent)
    folder.parent.mkdir(parents=True, exist_ok=True)
    pooch.get_logger().setLevel("WARNING")
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder.parent) as scratch:
        downloader = pooch.HTTPDownloader(progressbar=progress, chunk_size=1 << 16, timeout=30)
        try:
            archive = pooch.retrieve(
                download.url, download.checksum, "archive", scratch, downloader=downloader
            )
        except OSError as error:  # First, as a bad address is a ValueError too.
            raise _failure(download, f"cannot download {download.url}: {error}") from None
        except ValueError:
            cause = f"{download.url} does not have the checksum {download.checksum}"
            raise _failure(download, f"{cause}, so it may be a web page or cut short") from None
        unpacked = Path(scratch, "unpacked")
        unpacked.mkdir()
        try:
            if download.file:
                Path(archive).replace(unpacked / download.file)
            else:
                _unpack(Path(archive), unpacked)
        except _DAMAGED as error:
            raise _failure(download, f"{download.url} is not a whole archive: {error}") from None
        unpacked.replace(folder)


def _failure(download: Download, cause: str) -> InputError:
    by_hand = "save it from a browser" if download.file else "download and unpack it yourself"
    return InputError(
        f"{cause}. Nothing was kept. Try again, or {by_hand} and name it with {download.named_by}"
    )


def _unpack(archive: Path, folder: Path) -> None:
    """Only plain files are written, so no link can lead outside the folder."""

    def write(name: str, content: Any) -> None:
        relative = PurePosixPath(name.replace("\\", "/"))
        if relative.is_absolute() or ".." in relative.parts or ":" in name:
            raise InputError(f"the archive would write outside its folder: {name!r}")
        target = folder.joinpath(*relative.parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with content, target.open("wb") as file:
            shutil.copyfileobj(content, file)

    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    write(entry.filename, zipped.open(entry))
    else:
        with gzip.open(archive) as stream, tarfile.open(fileobj=stream, mode="r|") as tarred:
            for member in tarred:
                if member.isfile():
                    write(member.name, tarred.extractfile(member))
            while stream.read(1 << 20):  # gzip checks its CRC at the very end.
                pass

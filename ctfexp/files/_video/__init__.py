"""A copy of a video in which the first sound track is replaced, and all else is untouched.

writing.py   the refusals, and the copy itself
sound.py     a codec and layout that keep every channel of the new sound
copies.py    the other tracks, the tags and the chapters
matroska.py  a picture's shape, which PyAV cannot pass to that container
quicktime.py boxes that FFmpeg does not write to MOV
changes.py   what the finished copy says of its tracks, against the original
"""

"""Every form of a transcript gives its words alone, or is refused."""

import warnings

import pytest

from ctfexp.datasets.transcripts import read_by_id, read_transcript
from ctfexp.errors import InputError, InputWarning

A, B = "Meet me at 10:30, will you?", "He said: 42"
CUES = "1\n00:00:00,000 --> 00:00:03,100\n{}\n\n2\n00:00:03,100 --> 00:00:06,200\n{}\n"
FORMS = {
    "plain": f"{A}\n{B}\n",
    "srt": f"1\n00:00:00,000 --> 00:00:03,100\n<i>{A}</i>\n\n2\n00:00:03,100 --> 00:00:06,200\n"
    "{\\an8}He said:\n42\n",
    "tight srt": f"1\n00:00:00,000 --> 00:00:03,100\n{A}\n2\n00:00:03,100 --> 00:00:06,200\n{B}",
    "vtt": f"WEBVTT - A title\nKind: captions\n\nNOTE a remark\n\nintro\n00:00.000 --> 00:03.100 "
    f"align:start\n<v Ann Lee>{A}</v>\n\n00:03.100 --> 00:06.200\n{B}\n",
    "rolling": f"WEBVTT\n\n00:00.000 --> 00:03.100\n<00:01.000><c>{A}</c>\n\n"
    f"00:03.100 --> 00:06.200\n{A}\n{B}\n",
    "sbv": f"0:00:00.000,0:00:03.100\n{A}\n\n0:00:03.100,0:00:06.200\n{B}\n",
    "whisper": f"[00:00.000 --> 00:03.100]  {A}\n[00:03.100 --> 00:06.200]  {B}\n",
    "stamps": f"[00:00:01] {A}\n(0:04) {B}\n",
    "bare stamps": f"0:01\n{A}\n0:04\n{B}\n",
    "audacity": f"0.000000\t3.100000\t{A}\n\\\t100.0\t900.0\n3.100000\t6.200000\t{B}\n",
    "tsv": f"start\tend\ttext\n0\t3100\t{A}\n3100\t6200\t{B}\n",
    "speakers": f"Speaker 1: {A}\nSPEAKER_02: {B}\n",
    "word processor": f"Speaker\u00a01: {A}\nSpeaker\u00a02\uff1a {B}\n",
    "names": f"Ann Lee: {A}\n\nBOB: {B}\n",
    "headings": f"Ann Lee  0:01\n{A}\n\nBob (00:04):\n{B}\n",
    "stamped names": f"[00:01] Ann: {A}\n[00:04] Bob: {B}\n",
    "bold names": f"**First Voice:** {A}\n\n**Second Voice**: {B}\n",
    "remarks": f"{{NOISE}} [laughs] {A} %HESITATION <unk> ++UH++ (upbeat music) {B} *sighs*\n",
    "csv": f'start,end,text\n0,3100,"{A}"\n3100,6200,{B}\n',
    "csv with a blank": f'start,end,text\n0,3100,"{A}"\n  \n,,\n3100,6200,{B}\n',
    "csv with more": f'"Text";"Speaker"\n"{A}";Ann\n"{B}";Bob\n',
    "named cues": CUES.format(f"Ann McLee: {A}", f"Ann McLee: {B}"),
    "marks": CUES.format(f"&lrm;{A}", "\u200eHe<br>sa\u00adid:\\N42"),
    "capital tags": CUES.format(f"<I>{A}</I>", f'<FONT color="red">{B}</FONT>'),
    "ruby": CUES.format(A, "He <ruby>said<rp>(</rp><rt>sed</rt><rp>)</rp></ruby>: 42"),
    "rolling srt": CUES.format(A, f"{A}\n{B}"),
    "growing srt": CUES.format("Meet me at", f"{A}\n{B}"),
    "a gap in a cue": CUES.format(A, "He said:\n\n42 "),
}
GUESSED = {"names", "stamped names", "named cues", "rolling", "rolling srt", "growing srt"}
GUESSED |= {"bold names"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_words(tmp_path, form, encoding):
    (tmp_path / "a.txt").write_text(FORMS[form], encoding, newline="\r\n" * (encoding != "utf-8"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read_transcript(tmp_path / "a.txt") == f"{A} {B}"
    assert len(caught) == (form in GUESSED)


@pytest.mark.parametrize(
    ("text", "words", "quoted"),
    [
        ("One (and so it goes on.)", "One and so it goes on.", "scored as spoken.*and so it goes"),
        ("One (door slams) two", "One two", "not scored.*door slams"),
        ("One [and so it goes on] two", "One two", "not scored.*and so it goes"),
        ("Warning: hot\nWarning: cold", "hot cold", "not scored.*Warning:"),
    ],
)
def test_a_guess_is_quoted(tmp_path, text, words, quoted):
    (tmp_path / "a.txt").write_text(text)
    with pytest.warns(InputWarning, match=quoted):
        assert read_transcript(tmp_path / "a.txt") == words


@pytest.mark.parametrize("line", ["It is 10:30:15 now.", "No.", "1.5 2.5 and 3.000001"])
def test_what_is_spoken_in_a_cue_stays(tmp_path, line):
    (tmp_path / "a.srt").write_text(CUES.format(line, line))
    assert read_transcript(tmp_path / "a.srt") == f"{line} {line}"


@pytest.mark.parametrize(
    "text",
    [
        "10:30 is too late.",
        "Note: this is said.",
        "1\n2\n3",
        "a < b and c > d",
        "At 10:30:15, 5 % rose",
        "1,000,000 words",
        "Well, text, then\nand more",
    ],
)
def test_words_that_look_like_markup_stay(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert read_transcript(tmp_path / "a.txt") == " ".join(text.split())


@pytest.mark.parametrize(
    "text",
    [
        '{"text": "Hello"}',
        '<tt><p begin="1s">Hello</p></tt>',
        'File type = "ooTextFile"',
        "[Script Info]\nDialogue: 0,0:00:01.00,0:00:02.00,Default,,Hello",
        '"0.000000"\t"3.100000"\t"Hello"',
        "talk 1 0.32 0.41 hello",
        "0.0,1.5,Hello",
        "0,3100,Hello",
        "{\\rtf1 Hello}",
        "Hello 00:00:01 --> there",
    ],
)
def test_unknown_markup_is_refused(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match="not understood"):
        read_transcript(tmp_path / "a.txt")


def test_a_list_by_id_is_told_from_prose(tmp_path):
    def read(text, *ids):
        (tmp_path / "a.txt").write_text(text)
        return read_by_id(tmp_path / "a.txt", ids)

    assert read("utt0 Hello there\nutt1\n", "other") == {"utt0": "Hello there", "utt1": ""}
    assert read("ann Hello\nbob Bye\n", "ann", "bob") == {"ann": "Hello", "bob": "Bye"}
    assert read("hello there\nand again\n", "hello") is None
    assert read(FORMS["srt"], "1") is None
    with pytest.raises(InputError, match="repeats the id utt0"):
        read("utt0 a\nutt0 b\n", "utt0")


@pytest.mark.parametrize(
    "label",
    ["> _Ann_:", "Ann Lee (she/her):", "*Ann*:", "## Ann [laughing]:", "@ann:", "> **Ann:**"],
)
def test_a_label_with_more_in_it_is_dropped_and_quoted(tmp_path, label):
    (tmp_path / "a.txt").write_text(f"{label} good morning\n", "utf-8")
    with pytest.warns(InputWarning, match="not scored.*[Aa]nn"):
        assert read_transcript(tmp_path / "a.txt") == "good morning"


def test_a_label_of_an_unknown_form_is_quoted(tmp_path):
    (tmp_path / "a.txt").write_text("Ann Lee, chair of the board: good\nBo, her aide: morning\n")
    with pytest.warns(InputWarning, match="may be a name: 'Ann Lee, chair of the board:'"):
        read_transcript(tmp_path / "a.txt")


@pytest.mark.parametrize("text", ["She won in 1:23.45 and left.", "Pi is about 3.141592 he said."])
def test_numbers_in_a_sentence_are_words(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert read_transcript(tmp_path / "a.txt") == text

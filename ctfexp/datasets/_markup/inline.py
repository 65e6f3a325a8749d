"""Markup within a line, which any format may have."""

import html
import re

NAME = r"[^\W\d_][\w.'-]*(?: [\w.'-]+){0,2}"
_STYLE = re.compile(
    r"<(r[tp])>.*?(?:</\1>|(?=</ruby>))"  # How a character is pronounced.
    r"|</?(?:[biucsv]|em|strong|span|font|lang|ruby|rb)(?:[ .][^>]*)?>|<[\d:.]+>"
    r"|\{\\(?!rtf)[^}]*\}|\{/?[biu]\}",
    re.IGNORECASE,
)
_BREAK = re.compile(r"<br ?/?>|\\[Nnh]", re.IGNORECASE)
# Marks of direction and of hyphenation. The joiners that Persian and Hindi spell with stay.
_INVISIBLE = re.compile("[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069]")
_BOLD_LABEL = re.compile(r"^\s*(\*\*|__)[^*_:]{1,40}(?::\1|\1\s*:)")
# Any other short start before a colon that has a quote's mark, emphasis or brackets in it.
_DECORATED_LABEL = re.compile(
    r"^(?=[^:]*[>*_()\[\]#@])(?:[\s>*_#@\u2022-]|\[[^\]:]*\])*"
    rf"(?:{NAME})[*_]*(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]))*[*_]*\s*:[*_]*(?:\s+|$)"
)
_ANY_LABEL = re.compile(r"^\W*\w[^:]{0,60}:(?=\s)")
_LABEL = re.compile(rf"^\s*(?:>>\s*|-\s*)?\[?({NAME})\]?\s*:(?:\s+|$)")
_ROLE = re.compile(r"(speaker|spk|talker|interviewe[re]|host|guest|[sqa])[ _]?\d*", re.IGNORECASE)


def without_styles(line: str) -> str:
    return _INVISIBLE.sub("", html.unescape(_BREAK.sub(" ", _STYLE.sub("", line))))


def without_names(lines: list[str], doubtful: list[str]) -> list[str]:
    """Those that are dropped on a guess are added to `doubtful`.

    One line may well begin with "Note:". A dialogue has names throughout, or the same one again.
    """
    lines = [_BOLD_LABEL.sub("", line) for line in lines]
    for index, line in enumerate(lines):
        if not _LABEL.match(line) and (found := _DECORATED_LABEL.match(line)):
            doubtful.append(found[0])
            lines[index] = line[found.end() :]
    labels = [found[1] for line in lines if (found := _LABEL.match(line))]
    roles = set(filter(_ROLE.fullmatch, labels))
    is_dialogue = len(labels) > 1 and 2 * len(labels) > len(lines)
    guessed = [
        name
        for name in labels
        if name not in roles
        and not any(word[0].islower() for word in (name.split()[0], name.split()[-1]))
        and (is_dialogue or labels.count(name) > 1)
    ]
    doubtful += [f"{name}:" for name in guessed]
    names = {*roles, *guessed}
    return [_LABEL.sub(lambda found: "" if found[1] in names else found[0], line) for line in lines]


def labels_left(lines: list[str]) -> list[str]:
    """What still stands before a colon in most lines, or in several alike, as names would."""
    labels = [found[0] for line in lines if (found := _ANY_LABEL.match(line))]
    is_dialogue = len(labels) > 1 and 2 * len(labels) >= len(list(filter(str.strip, lines)))
    return [label for label in labels if is_dialogue or labels.count(label) > 1]

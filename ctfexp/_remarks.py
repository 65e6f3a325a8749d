"""What a transcript notes without its being said: [laughs], {NOISE}, %HESITATION."""

import re

from ctfexp.errors import warn

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>\s][^<>]*>|\*\w+\*(?!\*)")
_FILLER = re.compile(r"(?<!\S)(?:%[^\W\d]+|\+\+\w+\+\+)")
_UNSURE_WORDS = re.compile(r"\(\(([^()]*)\)\)")
_KNOWN = re.compile(
    r"(?:\w+[ _-])?(?:laugh\w*|chuckl\w*|music|applause|noises?|inaudible|unintelligible|silence"
    r"|sil|crosstalk|cough\w*|sighs?|breath\w*|pause|unk|spn|nsn|blank_audio|hesitation|\W*)",
    re.IGNORECASE,
)
_LEAST_WORDS_OF_A_CLAUSE, _MOST_QUOTED = 4, 5


def without_remarks(text: str, name: str) -> str:
    """A clause in round brackets is taken as spoken. A warning quotes every such guess."""
    dropped, kept = [], []

    def resolve(found: re.Match[str]) -> str:
        whole, inside = found[0], found[0][1:-1].strip()
        is_code = whole[0] in "[{<" and re.fullmatch(r"[A-Z_/-]{2,}", inside)
        if is_code or _KNOWN.fullmatch(inside):
            return " "
        if whole[0] == "*":  # Emphasis.
            return whole
        if whole[0] == "(" and len(inside.split()) >= _LEAST_WORDS_OF_A_CLAUSE:
            kept.append(whole)
            return inside
        dropped.append(whole)
        return " "

    text = _BRACKETED.sub(resolve, _UNSURE_WORDS.sub(r"\1", _FILLER.sub(" ", text)))
    if dropped:
        warn(f"in {name}, this is taken for a remark and is not scored: {quoted(dropped)}")
    if kept:
        warn(f"in {name}, this is scored as spoken, in spite of its brackets: {quoted(kept)}")
    return " ".join(text.split())


def quoted(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(text.strip() for text in texts))
    more = f" and {len(distinct) - _MOST_QUOTED} more" * (len(distinct) > _MOST_QUOTED)
    return ", ".join(map(repr, distinct[:_MOST_QUOTED])) + more

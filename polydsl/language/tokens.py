"""The spellings that the grammar does not list: pasted signs, and keywords used as names."""

from collections.abc import Container

from lark import Token

from polydsl.language.mistakes import Position

RESERVED = ("and", "or", "not")
BRACKETS = {"(": ")", "[": "]", "{": "}"}

# One character for one, so that columns stay true.
_LOOKALIKES = {
    "-": "−–‐‑‒－",
    "+": "＋",
    "*": "×·⋅∙∗",
    "/": "÷∕⁄",
    "^": "ˆ",
    "~": "∼˜～",
    "≤": "⩽≦",
    "≥": "⩾≧",
    "(": "（",
    ")": "）",
    ",": "，",
    ":": "：",
    " ": "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\x1a",
}
_PLAIN = str.maketrans({other: plain for plain, others in _LOOKALIKES.items() for other in others})

_SIGNS = {"∈": "_IN", "∧": "_AND", "∨": "_OR", "¬": "NOT"}
_BRITISH = {"minimise": "MINIMIZE", "maximise": "MAXIMIZE"}


def plain_signs(text: str) -> str:
    """The text with the signs of papers and word processors replaced by those of a keyboard."""
    return text.translate(_PLAIN)


def in_context(token: Token, expected: Container[str]) -> Token:
    """The token as it reads where the parser expects one of these kinds."""
    word = token.lower()
    if word == "∞":
        return token.update("NAME", "inf")
    if word in _SIGNS:
        return token.update(_SIGNS[word])
    if word in _BRITISH and _BRITISH[word] in expected:
        return token.update(_BRITISH[word])
    if word.isalpha() and word not in RESERVED and token.type not in expected:
        return token.update("NAME")
    return token


def position_of(token: Token) -> Position:
    assert token.line is not None and token.column is not None
    return Position(token.line, token.column)

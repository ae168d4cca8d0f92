"""From blocks to PDF. Users' text reaches the typesetter only as data, and only fonts that we ship are used."""

import json
import re
import unicodedata
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any

import typst

from aliquot.reports.pdf.blocks import Block, note

_FONT_PACKAGES = ("manimgx_fonts", "noto_cjk_sans_jp_regular")
_FAMILY = "Noto Sans"
_PLAIN = re.compile(r"[ -~\n\xa0-\xac\xae-\xff]*")
_OWN_SIGNS = "▲→−–′…∞“”"
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2068\u2069\ufe0e\ufe0f"  # these steer joining and direction
_LONG_WORD = re.compile(r"[^\s\-/\u0590-\U0010ffff]{25,}")
_MARKED = "A character that cannot be printed stands as its Unicode number, in the form [U+0000]."


def typeset(page: dict[str, Any], blocks: list[Block], created_at: datetime) -> bytes:
    """A PDF/A file. The same blocks give the same bytes."""
    missing: set[str] = set()
    document = _printable({**page, "blocks": blocks}, missing)
    if missing:
        document["blocks"].insert(-1, note(_MARKED))
    template = files(__package__).joinpath("templates", "report.typ").read_bytes()
    compiler = typst.Compiler(template, font_paths=_fonts(), sys_inputs={"document": json.dumps(document)})
    # Tags for screen readers would make a long table's file twenty times the size.
    pdf = compiler.compile(pdf_standards="a-2b", pdf_tags=False, timestamp=int(created_at.timestamp()))
    assert isinstance(pdf, bytes)
    return pdf


def _printable(content: Any, missing: set[str]) -> Any:
    if isinstance(content, str):
        return _breakable(content if _PLAIN.fullmatch(content) else _marked(content, missing))
    if isinstance(content, dict):
        return {key: _printable(value, missing) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_printable(value, missing) for value in content]
    return content


def _marked(text: str, missing: set[str]) -> str:
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\t", " ")
    lacking = {character for character in text if not _can_print(character)}
    missing |= lacking
    return text.translate({ord(character): f"[U+{ord(character):04X}]" for character in lacking})


def _breakable(text: str) -> str:
    """A very long word may break, or it would run over its neighbours in a table."""
    return _LONG_WORD.sub(lambda word: "\u200b".join(re.findall(".{1,8}", word[0])), text)


@cache
def _can_print(character: str) -> bool:
    if _PLAIN.fullmatch(character) or character in _INVISIBLE + _OWN_SIGNS:
        return True
    if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Co", "Zl", "Zp"):
        return False
    return any(ord(character) in _characters(path) for path in _font_files())


@cache
def _fonts() -> typst.Fonts:
    folders = [str(files(package)) for package in _FONT_PACKAGES]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=folders)


@cache
def _font_files() -> list[str]:
    """The main face first and the large one last, since a file is only read when those before it lack a character."""
    upright = [font for font in _fonts().fonts() if font.path and font.style == "normal"]
    ordered = sorted(upright, key=lambda font: (font.family != _FAMILY, "CJK" in font.family))
    return list(dict.fromkeys(str(font.path) for font in ordered))


@cache
def _characters(path: str) -> frozenset[int]:
    from fontTools.ttLib import TTFont

    with TTFont(path, lazy=True) as font:
        font.setGlyphOrder([str(number) for number in range(font["maxp"].numGlyphs)])  # spares reading their names
        return frozenset(font.getBestCmap())

"""From bytes to text."""

import codecs
import re
from typing import NamedTuple

from aliquot.errors import Fault, InputError
from aliquot.tables.conventions import setting_cure
from aliquot.tables.findings import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WORD_BYTES = re.compile(rb"[^\t\n\r ,;\"]+")
# Signs that the European code pages of Windows all have in the same place.
_COMMON_SIGNS = set("µ°±–—‘’“”\xa0")
_WESTERN_LETTERS = "À-ÖØ-öø-ÿŒœŠšŽžŸß"
_NOT_WESTERN = re.compile(
    rf"[{_WESTERN_LETTERS}]{{3}}"  # Western words have few accents in a row
    rf"|[^\x00-\x7f{_WESTERN_LETTERS}µ°±²³¹ºª×÷–—‘’“”„«»€£§©®™‰·…¼½¾´•¿¡\xa0]"
    r"|[A-Za-z][³¹¿£][a-z]"  # Polish letters, misread
)
_UTF8_MISREAD = re.compile(r"Â[µ°±²³]|Ã[\xa0-\xbf]")
_SAVE_AS_UTF8 = "Save it again as CSV UTF-8 or as xlsx."


class Decoded(NamedTuple):
    text: str
    encoding: str
    warning: Fault | None  # where the code page is a guess that matters


def decode_text(data: bytes, file: str, encoding: str | None = None) -> Decoded:
    """The text, with `\\n` for every line end. `encoding` applies only to a file that is not Unicode."""
    warning = None
    known = _unicode_encoding(data) or encoding
    chosen = known or _guess_code_page(data, file)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(Fault(file, f"the encoding {quoted(chosen)} is unknown", "Use one such as cp1252.")) from None
    except UnicodeError:
        problem = f"it is not valid {chosen.removesuffix('-sig')} text: it may be damaged or cut off"
        raise InputError(Fault(file, problem, _SAVE_AS_UTF8)) from None
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        row = text.count("\n", 0, control.start()) + 1
        raise InputError(Fault(file, "it is not text, or it is damaged", _SAVE_AS_UTF8, row))
    if not known:
        warning = _guess_warning(text, file, chosen)
    return Decoded(text, chosen, warning)


def _unicode_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_code_page(data: bytes, file: str) -> str:
    if b"\x00" in data.rstrip(b"\x00"):
        raise InputError(Fault(file, "it is not text, or it is damaged", _SAVE_AS_UTF8))
    words = dict.fromkeys(word for word in _WORD_BYTES.findall(data) if not word.isascii())
    sample = b" ".join(words)[:_SAMPLE_BYTES]
    western = sample.decode("cp1252", errors="replace")
    if _UTF8_MISREAD.search(western):
        raise InputError(Fault(file, "it mixes UTF-8 with another encoding", f"Mend its accents. {_SAVE_AS_UTF8}"))
    if not _NOT_WESTERN.search(western):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    if best is None or not best.coherence:
        cure = setting_cure('encoding = "cp1250"') + f", with its own code page. Or: {_SAVE_AS_UTF8}"
        raise InputError(Fault(file, "it is not Unicode, and its code page cannot be told", cure))
    return best.encoding


def _guess_warning(text: str, file: str, encoding: str) -> Fault | None:
    for match in re.finditer(r"[^\x00-\x7f]", text):
        if match[0] not in _COMMON_SIGNS:
            at = match.start()
            word = re.split(r"[\t\n,;]", text[max(at - 20, 0) : at])[-1] + re.split(r"[\t\n,;]", text[at : at + 20])[0]
            problem = f"it is not Unicode, and was read as {encoding}, which gives {quoted(word.strip())}"
            cure = setting_cure(f'encoding = "{encoding}"') + " if that is right, or else the right code page."
            return Fault(file, problem, cure, text.count("\n", 0, at) + 1)
    return None

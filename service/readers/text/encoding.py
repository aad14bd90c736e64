"""Any text as UTF-8."""

import codecs
import re

import numpy as np

from service.errors import UnreadableError, UnsupportedFormatError, UnusableError
from service.readers.findings import Findings, facts, warning
from service.readers.table import ReadLimits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030", "cp1252"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1e]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*")
_SAMPLE = 1 << 16
_STEP = 1 << 20
_WESTERN_FALLBACK = "spikegap-cp1252"
FORMATS_SERVED = (
    "send delimited text, JSON, .npy, Parquet, Arrow, or a file of Excel, MATLAB, Stata, SPSS, SAS, R or pandas, "
    "alone or in gzip or zip"
)


def as_utf8(payload: memoryview, asked: str | None, limits: ReadLimits) -> tuple[memoryview, Findings]:
    """Drop any byte-order mark and transcode. UTF-8 isn't copied."""
    encoding, findings = marked_encoding(bytes(payload[:_SAMPLE])) or _asked_encoding(asked), facts()
    if encoding in (None, "utf-8") and _is_utf8(payload):
        encoding, text = "utf-8", payload
    elif encoding is not None:
        text = _transcode(payload, encoding, "strict", limits)
    else:
        _require_text(payload)
        encoding = _guess_encoding(bytes(payload[:_SAMPLE]))
        text = _transcode(payload, encoding, _WESTERN_FALLBACK, limits)
        findings = warning(
            "encoding_guessed",
            f"read the file as {encoding}, since it isn't UTF-8; if names look wrong, set `encoding`",
        )
    while bytes(text[:3]) == codecs.BOM_UTF8:
        text = text[3:]
    _require_text(text)
    return text, findings + facts(encoding=encoding)


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero byte beside each digit.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _asked_encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        b"0000".decode(name, errors="ignore")  # Refuses the codecs that don't make text, such as zlib.
        encoding = codecs.lookup(name).name
    except (LookupError, ValueError):
        encoding = None
    if encoding in (None, "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise UnusableError("unknown_encoding", f"encoding is {name!r:.40}; give one such as utf-8, cp1252 or cp1250")
    return encoding


def _is_utf8(payload: memoryview) -> bool:
    if np.frombuffer(payload, np.uint8).max(initial=0) < 0x80:
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(payload), _STEP):
            decoder.decode(payload[start : start + _STEP], final=start + _STEP >= len(payload))
    except UnicodeDecodeError:
        return False
    return True


def _require_text(text: memoryview) -> None:
    if _CONTROL.search(text[:4096]):
        raise UnsupportedFormatError("unsupported_format", f"the file is binary, in no known format: {FORMATS_SERVED}")


def _guess_encoding(sample: bytes) -> str:
    """Western text has accents here and there, which is too little for a detector; other scripts come in runs."""
    as_read = sample.decode(errors="replace")
    invalid = as_read.count("\ufffd")
    if len(as_read) - len(as_read.encode("ascii", "ignore")) >= 3 * invalid > 0:
        return "utf-8"  # With a stray byte or two, as after an edit on another system.
    words = _FOREIGN_WORD.findall(sample)
    if not any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _read_as_western(error: UnicodeError) -> tuple[str, int]:
    """A guessed encoding may lack a letter of some name; that is no reason to refuse the numbers."""
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.start + 1]).decode("cp1252", "replace"), error.start + 1


codecs.register_error(_WESTERN_FALLBACK, _read_as_western)


def _transcode(payload: memoryview, encoding: str, errors: str, limits: ReadLimits) -> memoryview:
    limits.reserve(2 * len(payload))
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    text = bytearray()
    try:
        for start in range(0, len(payload), _STEP):
            text += decoder.decode(bytes(payload[start : start + _STEP]), start + _STEP >= len(payload)).encode()
    except UnicodeError as error:
        raise UnreadableError(
            "wrong_encoding", f"the file isn't valid {encoding}: it is cut short, or needs another `encoding`"
        ) from error
    return memoryview(text)

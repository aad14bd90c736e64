"""A multipart form as its one file, its text fields and its side tables."""

from dataclasses import dataclass, field

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from estimator.options import SIDE_TABLES
from service.errors import TooLargeError, UnreadableError, UnusableError
from service.readers.table import Payload, ReadLimits

_PIECE_BYTES = 1 << 18
_MOST_PARTS = 100
_MOST_FIELD_BYTES = 1 << 16


@dataclass
class _Part:
    headers: list[list[bytearray]] = field(default_factory=list)
    content: bytearray = field(default_factory=bytearray)

    @property
    def name(self) -> str:
        for name, value in self.headers:
            if name.lower() == b"content-disposition":
                return parse_options_header(bytes(value))[1].get(b"name", b"").decode(errors="replace")
        return ""


def split_form(body: Payload, content_type: str, limits: ReadLimits) -> tuple[Payload, list[tuple[str, object]]]:
    """A side table stays bytes, since it is a file too."""
    limits.reserve(len(body))
    parts = _parts(body, content_type)
    files = [part for part in parts if part.name == "file"]
    if len(files) != 1:
        names = ", ".join(repr(part.name[:40]) for part in parts[:5]) or "none"
        raise UnusableError("no_input", f"the form needs exactly one field named 'file'; its fields are {names}")
    others = [part for part in parts if part is not files[0]]
    return files[0].content, [(part.name, part.content if part.name in SIDE_TABLES else _text(part)) for part in others]


def _text(part: _Part) -> str:
    if len(part.content) > _MOST_FIELD_BYTES:
        raise TooLargeError("field_too_large", f"form field {part.name!r:.40} is over {_MOST_FIELD_BYTES} bytes")
    return part.content.decode(errors="replace")


def _parts(body: Payload, content_type: str) -> list[_Part]:
    parts: list[_Part] = []
    ended: list[bool] = []

    def begin_part() -> None:
        if len(parts) == _MOST_PARTS:
            raise TooLargeError("too_many_fields", f"the form has over {_MOST_PARTS} fields")
        parts.append(_Part())

    try:
        parser = MultipartParser(
            parse_options_header(content_type)[1].get(b"boundary", b""),
            {
                "on_part_begin": begin_part,
                "on_header_begin": lambda: parts[-1].headers.append([bytearray(), bytearray()]),
                "on_header_field": lambda data, start, end: parts[-1].headers[-1][0].extend(data[start:end]),
                "on_header_value": lambda data, start, end: parts[-1].headers[-1][1].extend(data[start:end]),
                "on_part_data": lambda data, start, end: parts[-1].content.extend(data[start:end]),
                "on_end": lambda: ended.append(True),
            },
        )
        for start in range(0, len(body), _PIECE_BYTES):
            parser.write(bytes(body[start : start + _PIECE_BYTES]))
    except FormParserError as error:
        raise UnreadableError("invalid_form", f"the multipart form is broken: {error}") from None
    if not ended:
        raise UnreadableError("invalid_form", "the multipart form ends before its closing boundary")
    return parts

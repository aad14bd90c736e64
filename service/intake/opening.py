"""From a request's body to the file in it: without its content encoding and its form, and then its compression."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from service.errors import UnreadableError, UnsupportedFormatError
from service.intake.digest import Digest, digest_of
from service.intake.multipart import split_form
from service.readers import decompress_gzip, decompressed
from service.readers.content import Packed
from service.readers.table import Payload, ReadLimits


class Upload(NamedTuple):
    body: Payload
    content_type: str = ""
    content_encoding: str = ""
    query: Iterable[tuple[str, object]] = ()


@dataclass(frozen=True)
class Opened:
    file: Packed
    """The data, or a JSON request. Its findings name the compression that has been taken off."""
    claims_json: bool
    """Whether the content type says so."""
    fields: list[tuple[str, object]]
    """The options and the side tables in the query and the form."""
    input_sha256: Digest | str
    sent_bytes: int

    def decompressed(self, limits: ReadLimits) -> "Opened":
        return replace(self, file=decompressed(self.file, limits))


def opened(upload: Upload, limits: ReadLimits) -> Opened:
    """The digest is that of the bytes that the caller holds: a form's file, or else the body before it is decoded."""
    media_type = upload.content_type.lower()
    fields = list(upload.query)
    file = decoded(upload.body, upload.content_encoding, limits)
    as_sent = upload.body
    if media_type.startswith("multipart/form-data"):
        file, form_fields = split_form(file, upload.content_type, limits)
        fields += form_fields
        as_sent = file
    if not len(file):
        raise UnreadableError("empty_body", "the input is empty: send JSON, or a file with --data-binary @FILE")
    packed = Packed(memoryview(file).cast("B").toreadonly())
    return Opened(packed, media_type.startswith("application/json"), fields, digest_of(as_sent), len(upload.body))


def decoded(body: Payload, content_encoding: str, limits: ReadLimits) -> Payload:
    encoding = content_encoding.strip().lower()
    if encoding in ("", "identity"):
        return body
    if encoding in ("gzip", "x-gzip"):
        return decompress_gzip(body, limits)
    raise UnsupportedFormatError("unsupported_encoding", f"Content-Encoding is {encoding!r:.40}; only gzip is served")

"""Files that arrive as the body, or inside a form, as browsers and `curl -F` send them."""

from collections.abc import Collection, Iterator
from email.message import Message
from email.parser import HeaderParser
from email.utils import collapse_rfc2231_value
from typing import Any, NamedTuple, get_origin

from app.imports.files import Upload
from app.reading.documents import Model, validate
from app.settings import Limits
from pricing.errors import PricingError

_MAX_PARTS = 1000
_MAX_HEADER_BYTES = 2**12  # of one part


class Part(NamedTuple):
    field: str
    filename: str | None
    content: bytes


def file_in(body: bytes, content_type: str) -> bytes:
    if (boundary := _boundary(content_type)) is None:
        return body
    if len(parts := list(_parts(body, boundary))) != 1:
        message = "a form must hold one file and nothing else; give options in the query, or send the file as the body"
        raise PricingError("invalid_file", message, "file")
    return parts[0].content


def parts_of(body: bytes, content_type: str) -> list[Part]:
    """A browser sends a field that was left empty, which is the same as none."""
    if (boundary := _boundary(content_type)) is None:
        raise PricingError(
            "invalid_request", "Send a multipart form, as `curl -F credits=@credits.csv` does.", "Content-Type"
        )
    return [part for part in _parts(body, boundary) if part.content or part.filename]


def read_form(
    parts: list[Part], file_fields: Collection[str], schema: type[Model], limits: Limits
) -> tuple[dict[str, Upload], Model]:
    """The files, of which the first is required, and the other fields. Only a list may be repeated."""
    files: dict[str, Upload] = {}
    fields: dict[str, Any] = {}
    for name, filename, content in parts:
        known = schema.model_fields.get(name)
        if known and get_origin(known.annotation) is list:
            fields.setdefault(name, []).append(content.decode(errors="replace"))
        elif name in files or name in fields:
            raise PricingError("invalid_request", f"The form holds {name!r} twice; keep one.", name)
        elif name in file_fields:
            if filename is None and not {*b"\r\n"}.intersection(content[:_MAX_HEADER_BYTES]):
                raise PricingError(
                    "invalid_request", f"This must be a file; with curl, write {name}=@ and its path.", name
                )
            files[name] = Upload(name, content)
        elif filename is not None and known is None:
            raise PricingError(
                "invalid_request", f"There is no such file; the files are {', '.join(file_fields)}.", name
            )
        else:
            fields[name] = content.decode(errors="replace")
    if (required := next(iter(file_fields))) not in files:
        raise PricingError("invalid_request", f"The form needs the file {required}.", required)
    return files, validate(fields, schema, limits)


def _boundary(content_type: str) -> str | None:
    header = Message()
    header["Content-Type"] = content_type
    return header.get_boundary("") if header.get_content_type() == "multipart/form-data" else None


def _parts(body: bytes, boundary: str) -> Iterator[Part]:
    """RFC 2046: each part follows a line with the boundary, and its own headers end at an empty line."""
    _, *pieces = (b"\r\n" + body).split(f"\r\n--{boundary}".encode(errors="replace"), _MAX_PARTS + 1)
    if not pieces or not pieces.pop().startswith(b"--"):
        message = f"the form is cut short, lacks its boundary, or has over {_MAX_PARTS:,} fields; send it again"
        raise PricingError("invalid_file", message, "file")
    for piece in pieces:
        head, _, content = piece.partition(b"\r\n\r\n")
        headers = HeaderParser().parsestr(head[:_MAX_HEADER_BYTES].decode(errors="replace").lstrip())
        name = collapse_rfc2231_value(headers.get_param("name", "", "content-disposition"))
        yield Part(name[:80], headers.get_filename(), content)

"""A file that arrives as the body, or inside a form, as browsers and `curl -F` send it."""

from email.message import Message

from pricing.errors import PricingError


def file_in(body: bytes, content_type: str) -> bytes:
    header = Message()
    header["Content-Type"] = content_type
    if header.get_content_type() != "multipart/form-data":
        return body
    # RFC 2046: each part follows a line with the boundary, and its own headers end at an empty line.
    pieces = (b"\r\n" + body).split(f"\r\n--{header.get_boundary()}".encode(errors="replace"), 2)
    if len(pieces) < 3 or not pieces[2].startswith(b"--"):
        message = "a form must hold one file and nothing else; give options in the query, or send the file as the body"
        raise PricingError("invalid_file", message, "file")
    return pieces[1].partition(b"\r\n\r\n")[2]

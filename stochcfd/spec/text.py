"""From a spec file's bytes to text, however an editor saved it."""

import codecs
import re
from pathlib import Path

from stochcfd.errors import Fault, SpecError

MOST_BYTES = 2**22

# UTF-32's marks start with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"(^|\s)#.*")
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise SpecError(Fault("", f"cannot be read ({error.strerror}); check the path", str(path))) from None
    if len(raw) > MOST_BYTES:
        raise SpecError(Fault("", f"is over {MOST_BYTES >> 20} MiB, too large to be a spec", str(path)))
    return decode(raw, str(path))


def decode(raw: bytes, name: str) -> str:
    """Unicode text with plain line ends and spaces. Bytes of a legacy code page may stand in comments."""
    if raw.startswith(b"\x89HDF"):
        raise SpecError(Fault("", "is an HDF5 file, not a spec; to draw a result use `stochcfd plot`", name))
    try:
        text = raw.decode(_encoding(raw), errors="surrogateescape")
    except UnicodeError:
        raise SpecError(Fault("", "is not text, or is cut short; save it as UTF-8", name)) from None
    lines = re.split(r"\r\n?|\n", re.sub("[\ufeff\u200b]", "", text).replace("\u00a0", " ").rstrip("\x1a"))
    for number, line in enumerate(lines, start=1):
        if _UNDECODED.search(_COMMENT.sub("", line)):
            message = "holds a character in an unknown code page; save the file as UTF-8"
            raise SpecError(Fault("", message, f"{name}:{number}"))
    return "\n".join(_UNDECODED.sub("?", line).rstrip(" \t") for line in lines)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:  # UTF-16 without a mark: a spec starts with an ASCII character
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"

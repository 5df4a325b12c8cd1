"""From a spec file's bytes to text, however an editor saved it."""

import re
from pathlib import Path

from stochcfd.encoding import encoding_of
from stochcfd.errors import Fault, SpecError

MOST_BYTES = 2**22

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
        text = raw.decode(encoding_of(raw), errors="surrogateescape")
    except UnicodeError:
        raise SpecError(Fault("", "is not text, or is cut short; save it as UTF-8", name)) from None
    lines = re.split(r"\r\n?|\n", re.sub("[\ufeff\u200b]", "", text).replace("\u00a0", " ").rstrip("\x1a"))
    for number, line in enumerate(lines, start=1):
        if _UNDECODED.search(_COMMENT.sub("", line)):
            message = "holds a character in an unknown code page; save the file as UTF-8"
            raise SpecError(Fault("", message, f"{name}:{number}"))
    return "\n".join(_UNDECODED.sub("?", line).rstrip(" \t") for line in lines)

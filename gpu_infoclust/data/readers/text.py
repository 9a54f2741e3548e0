"""From a path to lines of text: compression, the size limit and the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from ...base.errors import InputError
from ...base.spelling import option

MOST_BYTES = 2 * 10**9

_CHUNK = 2**22
_PACKERS = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | {b"BZh%d1AY" % n: bz2 for n in range(1, 10)}
_MARKS = {  # UTF-32 first: its mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = "gpu-infoclust-stray"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """For bytes pasted into UTF-8 from a Windows program."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _as_windows)


class File:
    """A file that can be read more than once, even from a pipe, and what was noticed in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[str] = []
        self._piped: bytes | None = None
        with self._failures():
            if not path.is_file():
                with path.open("rb") as pipe:
                    self._piped = pipe.read(MOST_BYTES + 1)
            self.check_size(path.stat().st_size)
        with self.open() as stream:
            self.head = stream.read(2**16)

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that says where."""
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def check_size(self, size: int) -> None:
        """Refuse more than MOST_BYTES, unpacked."""
        if size > MOST_BYTES:
            raise self.error(
                f"it holds more than the limit of {MOST_BYTES / 1e9:g} GB. Keep fewer variables "
                "or samples, or load it yourself and call gpu_infoclust.cluster."
            )

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, unpacked."""
        with (
            self._failures(),
            self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as raw,
        ):
            start = raw.read(8)
            packer = next((p for magic, p in _PACKERS.items() if start.startswith(magic)), None)
            if packer is gzip and raw.seek(0, io.SEEK_END) > MOST_BYTES // 1100:
                raw.seek(-4, io.SEEK_END)  # The declared size saves unpacking it all to refuse it.
                self.check_size(int.from_bytes(raw.read(4), "little"))
            raw.seek(0)
            yield cast(IO[bytes], packer.open(raw)) if packer else raw

    def lines(self, encoding: str | None) -> Iterator[tuple[int, str]]:
        """Each line with its number, without its ending."""
        encoding = self._encoding(encoding)
        with self.open() as stream, io.TextIOWrapper(stream, encoding, _STRAY) as text:
            for number, line in enumerate(text, 1):
                yield number, line.rstrip("\n\x1a").lstrip("\ufeff")

    def _encoding(self, asked: str | None) -> str:
        marked = next((name for mark, name in _MARKS.items() if self.head.startswith(mark)), None)
        known = asked or marked or self._wide_encoding()
        for encoding in [known] if known else ["utf-8", "cp1252"]:
            if self._decodes(encoding):
                if encoding == "cp1252" and not known:
                    text = self.head.decode(errors="replace")
                    if sum(letter > "\x7f" for letter in text) > 2 * text.count("\ufffd"):
                        self.notices.append(
                            "Some bytes are not UTF-8, and were read as Windows-1252."
                        )
                        return "utf-8"
                    self.notices.append(
                        "The file is not UTF-8, and was read as Windows-1252. If names look "
                        f"wrong, give its code page with {option('encoding')}."
                    )
                return encoding
        raise self.error(
            f"it is not {known or 'UTF-8 or Windows-1252'} text. Give its code page with "
            f"{option('encoding')}, or save it as UTF-8."
        )

    def _wide_encoding(self) -> str | None:
        """UTF-16 without a mark shows in the zero bytes of its digits and separators."""
        if b"\0" not in self.head:
            return None
        even, odd = self.head[::2].count(0), self.head[1::2].count(0)
        if max(even, odd) < len(self.head) / 4 or min(even, odd) > len(self.head) / 20:
            raise self.error(
                "it is binary, in no format that is known here. Save it as CSV or TSV."
            )
        return "utf-16-be" if even > odd else "utf-16-le"

    def _decodes(self, encoding: str) -> bool:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding)
        except LookupError:
            raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
        decoder, size = codecs.getincrementaldecoder(encoding)(), 0
        with self.open() as stream:
            try:
                while chunk := stream.read(_CHUNK):
                    self.check_size(size := size + len(chunk))
                    decoder.decode(chunk)
                decoder.decode(b"", True)
            except UnicodeError:
                return False
        return True

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise self.error(f"{error.strerror.lower()}. Check the path.") from None
            raise self.error(f"it is damaged or cut short ({error}). Fetch it again.") from None

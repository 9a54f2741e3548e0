"""From a path to lines of text: compression, the size limit and the encoding."""

import codecs
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..utils.errors import InputError, listing
from ..utils.option_names import option
from .compression import ZIP, foreign_format, least_size, members_of, unpacked

MAX_BYTES = 2 * 10**9

_CHUNK = 2**22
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


class Named:
    """A path that errors can start with."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that says where."""
        place = "Standard input" if str(self.path) == "-" else self.path
        return InputError(f"{place}{f', line {line}' if line else ''}: {message}")


class File(Named):
    """A file that can be read more than once, even from a pipe, and what was noticed in it."""

    def __init__(self, path: Path, *, streamed: bool = False) -> None:
        super().__init__(path)
        self._streamed = streamed and path.is_file()  # It is never held, so it has no limit.
        self.notices: list[str] = []
        self._piped: bytes | None = None
        self._member: str | None = None
        self.is_npz = False
        if re.match(r"[a-zA-Z][\w+.-]+:[/\\]", str(path)) and not path.exists():
            raise self.error("it is a URL, and only local files are read. Download it first.")
        with self._failures():
            if str(path) == "-":
                self._piped = sys.stdin.buffer.read(MAX_BYTES + 1)
            elif not path.is_file():
                with path.open("rb") as pipe:
                    self._piped = pipe.read(MAX_BYTES + 1)
            self._size = path.stat().st_size if self._piped is None else len(self._piped)
        self.size = self._size
        """Unpacked, once the text has been read through."""
        self.check_size(self._size)
        with self._raw() as raw:
            start = raw.read(4)
            if start == ZIP and zipfile.is_zipfile(raw):
                self._member = self._only_table(zipfile.ZipFile(raw))
            elif not self._streamed:
                self.check_size(least_size(raw, MAX_BYTES))
        with self.open() as stream:
            self.head = stream.read(2**16)
        if message := foreign_format(self.head):
            raise self.error(message)

    def _only_table(self, archive: zipfile.ZipFile) -> str | None:
        """None for a workbook or an npz file, which are archives too."""
        members = members_of(archive)
        self.check_size(sum(member.file_size for member in members))
        names = [member.filename for member in members]
        self.is_npz = bool(names) and all(name.endswith(".npy") for name in names)
        if self.is_npz or any(name.startswith("xl/workbook.xml") for name in names):
            return None
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise self.error("it is an OpenDocument or Office file. Save it as .xlsx or CSV.")
        if len(names) != 1:
            raise self.error(
                f"it is a zip archive of {len(names)} files: {listing(names)}. Unpack it, and "
                "give the table."
            )
        if members[0].flag_bits & 1:
            raise self.error("it is a zip archive with a password. Unpack it first.")
        return names[0]

    @property
    def limit(self) -> int:
        """The most bytes that it may unpack to."""
        return MAX_BYTES

    def check_size(self, size: int) -> None:
        """Refuse more than MAX_BYTES, unpacked."""
        if size > MAX_BYTES and not self._streamed:
            raise self.error(
                f"it holds more than the limit of {MAX_BYTES / 1e9:g} GB. Keep fewer variables "
                "or samples, or load it yourself and call gpu_infoclust.cluster."
            )

    @contextmanager
    def _raw(self) -> Iterator[IO[bytes]]:
        with (
            self._failures(),
            self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as raw,
        ):
            yield raw

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, unpacked."""
        with self._raw() as raw:
            yield self._inside(raw)

    def _inside(self, raw: IO[bytes]) -> IO[bytes]:
        return unpacked(zipfile.ZipFile(raw).open(self._member) if self._member else raw)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes] | Path]:
        """For a library that jumps about: the path itself if it can be, or else all the bytes."""
        with self._raw() as raw:
            if (stream := self._inside(raw)) is raw:
                yield self.path if self._piped is None else raw
            else:
                deque(self._chunks(stream), maxlen=0)  # Nothing is held until it is known to fit.
                raw.seek(0)
                yield io.BytesIO(self._inside(raw).read())

    def _chunks(self, stream: IO[bytes]) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(_CHUNK):
            self.check_size(size := size + len(chunk))
            yield chunk
        self.size = size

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
                        "wrong, save it as UTF-8, or give a table's code page with "
                        f"{option('encoding')}."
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
        decoder = codecs.getincrementaldecoder(encoding)()
        with self._raw() as raw:
            try:
                for chunk in self._chunks(self._inside(raw)):
                    decoder.decode(chunk)
                decoder.decode(b"", True)
            except UnicodeError:
                return False
        return True

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (
            OSError,
            EOFError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            NotImplementedError,
        ) as error:
            if isinstance(error, OSError) and error.strerror:
                raise self.error(f"{error.strerror.lower()}. Check the path.") from None
            kind = "a workbook or zip archive that is " * isinstance(error, zipfile.BadZipFile)
            raise self.error(f"it is {kind}damaged or cut short. Fetch it again.") from None

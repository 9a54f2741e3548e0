"""What is wrapped around a table: compression and archives, and formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import IO, cast

_PACKERS = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | {b"BZh%d1AY" % n: bz2 for n in range(1, 10)}
ZIP = b"PK\x03\x04"
# A gzip member's first ten bytes, after the four that give the size of the member before it.
_MEMBER = re.compile(rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04][\x00-\x0d\xff]", re.DOTALL)
_CHUNK, _TRIED = 2**24, 2**12

_EXPORT = "Save the table as CSV or TSV"
_UNPACK = "Unpack it first"
_FOREIGN = [
    (rb"\xd0\xcf\x11\xe0", "an old Excel or Office file (.xls)", "Save it as .xlsx or CSV"),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", "Save it as Parquet"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is not safe to open", _EXPORT),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"\$FL[23]@|<stata_dta>", "an SPSS or Stata file", _EXPORT),
    (rb"%PDF-", "a PDF document", "Fetch the table itself"),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", "Fetch the table itself"),
    (
        rb"BAM\x01|CRAM[\x02\x03]|@HD\tVN:|@[^\n]*\n[ACGTN]+\r?\n\+",
        "sequencing reads (BAM, SAM or FASTQ)",
        "Count them by gene first",
    ),
    (rb">[^\n]*\n[A-Z]{20,}\r?\n", "FASTA sequences", "Give a table of expression"),
    (rb"##fileformat=VCF", "variant calls (VCF)", "Give a table of genotypes"),
    (
        rb"\[CEL\]|@\0\0\0\x04\0\0\0",
        "a raw Affymetrix array (CEL)",
        "Summarise the arrays into one table first",
    ),
    (
        rb"(?i:\s*<(!doctype html|html|\?xml(?!.*<graphml)))",
        "a web page or XML, perhaps from a failed download",
        "Fetch the table itself",
    ),
    (rb'\s*(\{\s*"[^"\n]*"\s*:|\[\s*(\{\s*"|\[\s*[-\d"]))', "JSON", _EXPORT),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the file itself",
        "Fetch it with git lfs pull",
    ),
]


def foreign_format(head: bytes) -> str | None:
    """What a file is, and the remedy, if it is of a known format that is not read."""
    for pattern, name, remedy in _FOREIGN:
        if re.match(pattern, head, re.DOTALL):
            return f"it is {name}. {remedy}."
    return None


def unpacked(raw: IO[bytes]) -> IO[bytes]:
    """Through any compression."""
    packer = _packer(raw.read(8))
    raw.seek(0)
    return cast(IO[bytes], packer.open(raw)) if packer else raw


def _packer(start: bytes) -> ModuleType | None:
    return next((packer for magic, packer in _PACKERS.items() if start.startswith(magic)), None)


def least_size(raw: IO[bytes], limit: int) -> int:
    """A lower bound on a compressed file's unpacked size, found far quicker than by unpacking."""
    raw.seek(0)
    packer, end = _packer(raw.read(8)), raw.seek(0, io.SEEK_END)
    size = {gzip: _gzip_size, bz2: _bzip2_size, lzma: _xz_size}[packer](raw, end) if packer else 0
    if packer is gzip and size > limit:
        # A file that was cut short ends in arbitrary bytes, which are no size. So it is unpacked
        # to count, unless the compression ratio at its start bears the size out.
        start = _count_gzip(raw, _CHUNK)
        if size > 2 * start * end / max(raw.tell(), 1):
            size = _count_gzip(raw, limit)
    raw.seek(0)
    return size


def _count_gzip(raw: IO[bytes], limit: int) -> int:
    """The bytes that unpack, until the end, damage or just over the limit."""
    raw.seek(0)
    size = 0
    with suppress(OSError, EOFError, zlib.error), gzip.open(raw) as stream:
        while size <= limit and (chunk := stream.read(2**20)):
            size += len(chunk)
    return size


def _overlapping(raw: IO[bytes], end: int, overlap: int) -> Iterator[bytes]:
    for start in range(0, end, _CHUNK):
        raw.seek(start)
        yield raw.read(_CHUNK + overlap)


def _gzip_size(raw: IO[bytes], end: int) -> int:
    """Each member ends with its size, modulo 4 GiB."""
    size = 0
    for chunk in _overlapping(raw, end, _TRIED):
        for start in (member.start() for member in _MEMBER.finditer(chunk, 4, _CHUNK + 13)):
            with suppress(zlib.error):  # Packed bytes can look like a header by chance.
                if zlib.decompressobj(31).decompress(chunk[start : start + _TRIED], _TRIED):
                    size += int.from_bytes(chunk[start - 4 : start], "little")
    raw.seek(max(end - 4, 0))
    return size + int.from_bytes(raw.read(4), "little")


def _bzip2_size(raw: IO[bytes], end: int) -> int:
    """Blocks are full but for each stream's last, and coding runs adds a quarter at most."""
    smallest, blocks = 9, 0
    # A block starts with 48 bits at any offset, of which 40 are then whole bytes.
    marks = [(0x314159265359 << shift).to_bytes(7)[1:6] for shift in range(1, 9)]
    for chunk in _overlapping(raw, end, 4):
        levels = re.findall(rb"BZh(\d)1AY", chunk)
        smallest = min([smallest, *map(int, levels)])
        blocks += sum(map(chunk.count, marks)) - len(levels)
    return max(blocks - 1, 0) * (smallest * 80_000 - 100)


def _xz_size(raw: IO[bytes], end: int) -> int:
    """The last stream's index lists each block's packed and unpacked size, in 7-bit groups."""
    raw.seek(max(end - 8, 0))
    footer = raw.read(8)
    length = 4 * (int.from_bytes(footer[:4], "little") + 1)
    if not footer.endswith(b"YZ") or length > min(end - 12, _CHUNK):
        return 0
    raw.seek(end - 12 - length)
    numbers = re.findall(rb"[\x80-\xff]{0,8}[\x00-\x7f]", raw.read(length - 4))
    return sum((byte & 127) << 7 * i for each in numbers[3::2] for i, byte in enumerate(each))


def members_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files, without those that an operating system has added."""
    return [
        member
        for member in archive.infolist()
        if not (member.is_dir() or re.search(r"(^|/)(__MACOSX/|\.|Thumbs\.db)", member.filename))
    ]

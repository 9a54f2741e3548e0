"""What is wrapped around a table: compression and archives, and formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from typing import IO, cast

_PACKERS = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | {b"BZh%d1AY" % n: bz2 for n in range(1, 10)}
ZIP = b"PK\x03\x04"
# A gzip member's first ten bytes, after the four that give the size of the member before it.
_MEMBER = re.compile(rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04][\x00-\x0d\xff]", re.DOTALL)
_CHUNK = 2**24

_EXPORT = "Save the table as CSV or TSV"
_UNPACK = "Unpack it first"
_FOREIGN = [
    (
        rb"(RD[XAB][23]\n)?X\n\0\0\0[\x02\x03]|RD[XAB][23]\n",
        "R's own format (RDS or RData)",
        "In R, save the matrix with write.csv",
    ),
    (rb"\xd0\xcf\x11\xe0", "an old Excel or Office file (.xls)", "Save it as .xlsx or CSV"),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", "Save it as Parquet"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is not safe to open", _EXPORT),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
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
        rb"(?i:\s*<(!doctype html|html|\?xml))",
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
    start = raw.read(8)
    raw.seek(0)
    packer = next((p for magic, p in _PACKERS.items() if start.startswith(magic)), None)
    return cast(IO[bytes], packer.open(raw)) if packer else raw


def declared_size(raw: IO[bytes]) -> int:
    """What the members of a gzip file say that they hold: far quicker than unpacking them."""
    size, end = 0, raw.seek(0, io.SEEK_END)
    for start in range(0, end - 14, _CHUNK):
        raw.seek(start)
        chunk = raw.read(_CHUNK + 13)
        for member in _MEMBER.finditer(chunk, 4):
            size += int.from_bytes(chunk[member.start() - 4 : member.start()], "little")
    raw.seek(max(end - 4, 0))
    size += int.from_bytes(raw.read(4), "little")
    raw.seek(0)
    return size


def members_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files, without those that an operating system has added."""
    return [
        member
        for member in archive.infolist()
        if not (member.is_dir() or re.search(r"(^|/)(__MACOSX/|\.|Thumbs\.db)", member.filename))
    ]

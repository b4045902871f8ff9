"""The parts of PNG, JPEG, TIFF and WebP files that FFmpeg does not read or write for us: ICC profiles, EXIF, pages."""

import struct
import zlib
from pathlib import Path

_PNG = b"\x89PNG\r\n\x1a\n"
_LARGEST_PROFILE = 1 << 24  # bytes; the largest in use, for printers, have a few million
_JPEG_SEGMENT = 65533  # bytes that a segment can hold
_TIFF_PROFILE = 34675  # the tag InterColorProfile


def _png_chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    """Each chunk's kind, and all its bytes."""
    chunks, place = [], len(_PNG) * data.startswith(_PNG)
    while place + 12 <= len(data):
        end = place + 12 + int.from_bytes(data[place : place + 4], "big")
        chunks.append((data[place + 4 : place + 8], data[place:end]))
        place = end
    return chunks


def png_profile(data: bytes) -> bytes | None:
    packed = dict(_png_chunks(data)).get(b"iCCP", b"")[8:-4].partition(b"\0")[2][1:]
    try:
        return zlib.decompressobj().decompress(packed, _LARGEST_PROFILE) or None
    except zlib.error:
        return None


def has_more_pages(tiff: Path) -> bool:
    with tiff.open("rb") as file:
        order = "<" if file.read(4).startswith(b"II") else ">"
        try:
            file.seek(*struct.unpack(f"{order}I", file.read(4)))
            file.seek(12 * struct.unpack(f"{order}H", file.read(2))[0], 1)
        except struct.error:
            return False
        return any(file.read(4))


def _in_jpeg(data: bytes, marker: int, bodies: list[bytes]) -> bytes:
    place = 4 + int.from_bytes(data[4:6], "big") if data[2:4] == b"\xff\xe0" else 2  # JFIF's segment stays first
    segments = (struct.pack(">BBH", 255, marker, len(body) + 2) + body for body in bodies)
    return b"".join([data[:place], *segments, data[place:]])


def with_exif(codec: str, data: bytes, exif: bytes) -> bytes:
    """FFmpeg's JPEG encoder leaves EXIF out."""
    body = b"Exif\0\0" + exif
    return _in_jpeg(data, 0xE1, [body]) if codec == "mjpeg" and len(body) <= _JPEG_SEGMENT else data


def with_profile(codec: str, data: bytes, icc: bytes, gray: bool) -> bytes | None:
    """An encoded picture with an ICC profile. None if it has no place for one, or is in another colour model."""
    if icc[16:20] != (b"GRAY" if gray else b"RGB "):
        return None
    if codec == "png":
        body = b"iCCPICC profile\0\0" + zlib.compress(icc)
        chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
        header, *rest = (whole for kind, whole in _png_chunks(data) if kind not in (b"sRGB", b"cICP", b"iCCP"))
        return b"".join([_PNG, header, chunk, *rest])
    if codec == "mjpeg":
        parts = [icc[start : start + _JPEG_SEGMENT - 14] for start in range(0, len(icc), _JPEG_SEGMENT - 14)]
        heads = (b"ICC_PROFILE\0" + bytes([number + 1, len(parts)]) for number in range(len(parts)))
        return _in_jpeg(data, 0xE2, [head + part for head, part in zip(heads, parts)]) if len(parts) < 256 else None
    return _in_tiff(data, icc) if codec == "tiff" else _in_webp(data, icc) if codec == "libwebp" else None


def _in_tiff(data: bytes, icc: bytes) -> bytes:
    """Appends the profile, and a copy of the directory that names it. FFmpeg writes little-endian TIFF."""
    (directory,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, directory)
    entries = [struct.unpack_from("<HHII", data, directory + 2 + 12 * number) for number in range(count)]
    data += bytes(len(data) % 2)
    entries.append((_TIFF_PROFILE, 7, len(icc), len(data)))
    data += icc + bytes(len(icc) % 2)
    listed = (struct.pack("<HHII", *entry) for entry in sorted(entries))
    return b"".join([data[:4], struct.pack("<I", len(data)), data[8:], struct.pack("<H", count + 1), *listed, bytes(4)])


def _in_webp(data: bytes, icc: bytes) -> bytes:
    """Only the extended format, which opens with a VP8X chunk, has a place for a profile."""
    kind, chunks = data[12:16], data[12:]
    if kind == b"VP8X":
        flags, size, chunks = data[20], data[24:30], data[30:]
    else:
        if kind == b"VP8L":
            (bits,) = struct.unpack_from("<I", data, 21)
            flags, last = 0x10 * (bits >> 28 & 1), (bits & 0x3FFF, bits >> 14 & 0x3FFF)
        else:
            width, height = struct.unpack_from("<HH", data, 26)
            flags, last = 0, ((width & 0x3FFF) - 1, (height & 0x3FFF) - 1)
        size = b"".join(side.to_bytes(3, "little") for side in last)
    profile = b"ICCP" + struct.pack("<I", len(icc)) + icc + bytes(len(icc) % 2)
    body = b"WEBPVP8X" + struct.pack("<II", 10, flags | 0x20) + size + profile + chunks
    return b"RIFF" + struct.pack("<I", len(body)) + body

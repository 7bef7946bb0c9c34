"""Reads zipped and gzipped CAD files, such as .stpz."""

import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path, PurePosixPath

from assembly_base.errors import InputError
from assembly_base.files import read_bytes
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.readers.names import names_of
from cad_assembly_planner.readers.options import ReadOptions

ARCHIVES = (".stpz", ".zip", ".gz")
MAX_BYTES = 200 * 2**20  # packed, and unpacked
MAX_MEMBERS = 5000
HAS_UTF8_NAME = 0x800
UNPACK_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, ValueError, OSError)


def read_archive(
    path: Path, options: ReadOptions, suffixes: Collection[str], read: Callable[[Path, ReadOptions], Assembly]
) -> Assembly:
    """Reads the archive's contents like a folder. A lone file with none of the known `suffixes` is read as STEP."""
    data = read_bytes(path, MAX_BYTES)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / f"{path.stem.lstrip('.')}"
        try:
            members = _gunzipped(path, data) if data.startswith(b"\x1f\x8b") else unzipped_members(path, data)
            members = {name: own for name, own in members.items() if name.suffix.lower() not in ARCHIVES}
            if len(members) == 1 and (only := next(iter(members))).suffix.lower() not in suffixes:
                members = {PurePosixPath(f"{only.name}.step"): members[only]}
            while len({name.parts[0] for name in members}) == 1 and all(len(name.parts) > 1 for name in members):
                members = {PurePosixPath(*name.parts[1:]): own for name, own in members.items()}
            folder.mkdir(exist_ok=True)
            for name, content in members.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        except UNPACK_ERRORS:
            raise InputError(
                f"{path}: it cannot be unpacked. It is damaged or has a password: pack it again."
            ) from None
        try:
            return read(folder, replace(options, allow_outside=False))
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}/", f"{path}, ").replace(str(folder), str(path))) from None


def unzipped_members(path: Path, data: bytes) -> dict[PurePosixPath, bytes]:
    """The files in a zip archive, without the hidden ones that macOS adds."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_BYTES:
        raise _too_large(path)
    raw = [member.filename.encode("utf-8" if member.flag_bits & HAS_UTF8_NAME else "cp437") for member in members]
    files = {}
    for member, text in zip(members, names_of(raw), strict=True):
        name = PurePosixPath(text.replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts:
            raise InputError(f"{path}: {text!r} would be unpacked outside its folder. Pack the files again.")
        if name.parts and not any(part.startswith((".", "__MACOSX")) for part in name.parts):
            with archive.open(member) as file:
                files[name] = file.read(member.file_size + 1)
    return files


def _gunzipped(path: Path, data: bytes) -> dict[PurePosixPath, bytes]:
    content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise _too_large(path)
    return {PurePosixPath(path.stem): content}


def _too_large(path: Path) -> InputError:
    limits = f"{MAX_BYTES // 2**20} MB or {MAX_MEMBERS} files"
    return InputError(f"{path}: unpacked, it is over the limit of {limits}. Make it smaller.")

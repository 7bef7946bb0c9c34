"""Keeps the output folder: the meshes, assembly.yaml, and the captures from which a later snapshot goes on."""

import codecs
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from cad_import.capture import Data
from cad_import.document import assembly_document, notes_of, yaml_text
from cad_import.errors import ImportRefusedError

ASSEMBLY_FILE, RECORD_FILE = "assembly.yaml", "import.json"
VERSION = 1
MAX_SNAPSHOTS, MAX_RECORD_BYTES = 100, 2**28
ELSEWHERE = "Move it away, or give another folder."


def earlier_snapshots(folder: Path, snapshot: str) -> list[Data]:
    """Returns the captures that the new one follows. It refuses to lose a user's edits or snapshots."""
    file, record = folder / ASSEMBLY_FILE, _record(folder / RECORD_FILE)
    if file.exists() and not any(each in record["written"] for each in _digests(file.read_bytes())):
        raise ImportRefusedError(f"{file} was edited, or is not from an import, and would be replaced. {ELSEWHERE}")
    captures = [capture for capture in record["captures"] if capture["snapshot"]]
    names = [capture["snapshot"] for capture in captures]
    if names and not snapshot:
        raise ImportRefusedError(f"{folder} holds snapshots. Add one with --snapshot NAME, or give another folder.")
    if snapshot in names[:-1]:
        raise ImportRefusedError(f"{folder} has a snapshot {snapshot!r}. Only the last can be taken again. Rename it.")
    captures = [capture for capture in captures if capture["snapshot"] != snapshot]
    if len(captures) >= MAX_SNAPSHOTS:
        raise ImportRefusedError(f"{folder} is at the limit of {MAX_SNAPSHOTS} snapshots. Import a subassembly.")
    return captures


def save(folder: Path, captures: Sequence[Data], meshes: Mapping[str, bytes]) -> Data:
    """Returns the document that was written."""
    if (first := captures[0]["assembly"]) != (last := captures[-1]["assembly"]):
        raise ImportRefusedError(f"{folder} holds snapshots of {first!r}, but {last!r} is open. Switch to it.")
    document, file = assembly_document(captures), folder / ASSEMBLY_FILE
    content = yaml_text(document, notes_of(captures)).encode()
    for name, mesh in meshes.items():
        _write(folder / name, mesh)
    # The record also knows the file that is about to be replaced, so an import that is cut short can be repeated.
    written = [_digests(each)[0] for each in (content, *([file.read_bytes()] if file.exists() else []))]
    record = {"version": VERSION, "written": written, "captures": captures, "digest": _captures_digest(captures)}
    _write(folder / RECORD_FILE, json.dumps(record).encode())
    _write(file, content)
    return document


def _record(file: Path) -> Data:
    if not file.exists():
        return {"written": [], "captures": []}
    try:
        record = json.loads(file.read_bytes()) if file.stat().st_size <= MAX_RECORD_BYTES else {}
        if record["version"] > VERSION:
            raise ImportRefusedError(f"{file} is from a newer release. Use that release, or give another folder.")
        if record["digest"] == _captures_digest(record["captures"]) and isinstance(record["written"], list):
            return record
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise ImportRefusedError(f"{file} is damaged, or is not from an import. {ELSEWHERE}")


def _captures_digest(captures: object) -> str:
    return _digest(json.dumps(captures).encode())


def _digests(text: bytes) -> tuple[str, str]:
    """The first ignores the white space that an editor or version control changes. Older records hold the second."""
    lines = (line.rstrip() for line in text.removeprefix(codecs.BOM_UTF8).splitlines())
    return _digest(b"\n".join(filter(None, lines))), _digest(text.replace(b"\r\n", b"\n"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)

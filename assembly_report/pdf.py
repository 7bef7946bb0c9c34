"""Sets a PDF with Typst. Users' text reaches the template as JSON data, so it is never read as markup."""

import json
import tempfile
import unicodedata
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any


def typeset(template: Path, data: object, pictures: Mapping[str, str]) -> bytes:
    """The template reads style.typ, data.json, and each SVG picture as NAME.svg."""
    import typst

    with tempfile.TemporaryDirectory() as folder:
        files = {f"{name}.svg": picture for name, picture in pictures.items()}
        files |= {"data.json": json.dumps(data, ensure_ascii=False), "main.typ": template.read_text("utf-8")}
        files["style.typ"] = Path(__file__).with_name("style.typ").read_text("utf-8")
        for name, text in files.items():
            (Path(folder) / name).write_bytes(text.encode(errors="replace"))
        return typst.compile(str(Path(folder) / "main.typ"), root=folder, font_paths=_fonts(), format="pdf")


def letters_without_font(text: str) -> str:
    """Returns the characters that no installed font has, and that a PDF therefore shows as empty boxes."""
    # Typst brings its own fonts for Latin, Greek and Cyrillic.
    wanted = {ord(each) for each in text if ord(each) > 0x4FF and unicodedata.category(each)[0] in "LN"}
    if not wanted:
        return ""
    from fontTools.ttLib import TTFont, TTLibError

    for font in _fonts().fonts():
        if font.path and font.weight == 400 and wanted:
            try:
                with TTFont(font.path, fontNumber=font.index, lazy=True) as opened:
                    wanted -= (opened.getBestCmap() or {}).keys()
            except (TTLibError, OSError, KeyError):
                continue
    return "".join(map(chr, sorted(wanted)))


@cache
def _fonts() -> Any:
    import typst

    return typst.Fonts()

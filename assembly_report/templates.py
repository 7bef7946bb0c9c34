"""Fills in the HTML templates, which escape every value."""

import base64
from pathlib import Path

import jinja2


def render(template: str, **values: object) -> str:
    """`template` is a path inside this package. The filter `svg` turns a picture into the address of an image."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["svg"] = lambda text: f"data:image/svg+xml;base64,{base64.b64encode(text.encode()).decode()}"
    return environment.get_template(template).render(**values)

"""Pages from their templates. None needs a network."""

import urllib.parse
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ctfexp.files.paths import write_file


def write_page(page: Path, template: str, **shown: Any) -> None:
    """The filter `link` gives a path's address from the page."""
    root, text = page.parent, resources.files("ctfexp.report").joinpath(template).read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["link"] = lambda path: urllib.parse.quote(path.relative_to(root).as_posix())
    environment.globals.update(shown, root=root)
    write_file(page, environment.from_string(text).render())

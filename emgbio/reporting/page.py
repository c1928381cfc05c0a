"""One self-contained HTML page made of sections. Everything that goes into it is escaped."""

import base64
import html
import io
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from emgbio.reporting.tables import Rows, cell, columns_of
from emgbio.storage import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = {
    "text.parse_math": False,  # users' labels are text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Picture:
    """A `personal` picture shows somebody's signal or signature, and stays on the machine by default."""

    name: str
    caption: str
    png: bytes
    personal: bool = False

    @classmethod
    def drawn(
        cls,
        name: str,
        caption: str,
        inches: tuple[float, float],
        draw: Callable[["Figure"], None],
        personal: bool = False,
    ) -> "Picture":
        import matplotlib
        from matplotlib.figure import Figure

        png = io.BytesIO()
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # foreign or very long labels
            figure = Figure(figsize=inches, layout="constrained")
            draw(figure)
            figure.savefig(png, format="png", dpi=100, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        return cls(name, caption, png.getvalue(), personal)

    def data_url(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


class Link(str):
    """A table's cell that leads to another page. Anywhere else it is its text."""

    address: str

    @classmethod
    def to(cls, target: Path, text: str, page: Path) -> "Link":
        link = cls(text)
        try:
            link.address = "./" + quote(Path(os.path.relpath(target, page.parent)).as_posix())
        except ValueError:  # on another drive
            link.address = target.absolute().as_uri()
        return link


@dataclass(frozen=True)
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    tables: list[Rows] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    filterable: bool = False  # its tables get a box to filter their rows by, however few


def write_page(path: Path, title: str, caveats: list[str], sections: list[Section], kind: str = "report") -> None:
    """Write a page. It is marked with its `kind`, by which a later command can tell whether it may replace it."""
    import jinja2

    template = jinja2.Template(Path(__file__).with_name("page.html.j2").read_text("utf-8"), autoescape=True)
    page = template.render(title=title, caveats=caveats, sections=sections, kind=kind, cell=cell, columns_of=columns_of)
    write_text(path, page)


def pictures_of(page: Path) -> list[Picture]:
    """Those that `write_page` put into it. Pages of the first release do not say which are personal, and give none."""
    pattern = r'<img data-name="([^"]*)" data-personal="(\w+)" alt="([^"]*)" src="data:image/png;base64,([^"]*)">'
    return [
        Picture(html.unescape(name), html.unescape(caption), base64.b64decode(png), personal != "False")
        for name, personal, caption, png in re.findall(pattern, page.read_text("utf-8") if page.is_file() else "")
    ]

"""The static HTML edition: a front page, and a page for each notebook."""

from html import escape
from pathlib import Path

import nbformat
import pandas as pd

from wragsa import pages
from wragsa._files import write_text
from wragsa.claims import VERDICTS

_MAIN_FIGURES = (
    "01_discrepancy",
    "02_equal_cost",
    "03_like_for_like",
    "04_shares",
    "05_intervals",
    "06_agreement",
    "07_scaling",
)
_OPENING = """# wragsa

**How uncertain is this energy estimate, and which input is to blame?** Notebooks 01 to 07 recompute five studies on
uncertainty in wind energy. Notebooks 08 to 10 apply their methods to your own site, plant or model.
"""


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    """The number of each verdict, by notebook and in all."""
    counts = pd.crosstab(claims["notebook"], claims["verdict"]).reindex(columns=VERDICTS, fill_value=0)
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(index=None, columns=None)


def write_edition(root: Path, names: list[str], claims: pd.DataFrame) -> None:
    """Write html/ from the executed notebooks in build/."""
    sections = []
    for place, name in enumerate(names):
        notebook = nbformat.read(root / "build" / f"{name}.ipynb", 4)
        links = {"index": "Front page"} | {other: f"← {other}" for other in names[max(place - 1, 0) : place]}
        links |= {other: f"{other} →" for other in names[place + 1 : place + 2]}
        navigation = "<nav>" + "".join(map(_link, links, links.values())) + "</nav>"
        write_text(root / "html" / f"{name}.html", pages.notebook_page(notebook, navigation))
        answer = [
            part
            for part in notebook.cells[0].source.split("\n\n")
            if part.startswith(("**Paper", "**Question", "**Answer"))
        ]
        sections += [f"<h2>{_link(name, pages.title_of(notebook))}</h2>", pages.markdown("\n\n".join(answer))]
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            figure = output.get("metadata", {}).get("image/png", {})
            if figure.get("name") in _MAIN_FIGURES:
                sections += [pages.output_html(output), pages.markdown(f"*{figure['alt']}*")]
    body = [
        pages.markdown(_OPENING),
        f'<p>The verdicts on {len(claims)} claims, <a href="#claims">listed below</a>:</p>',
        pages.scrolling(tally(claims).to_html()),
        *sections,
        '<h2 id="claims">Every claim</h2>',
    ]
    for name, rows in claims.groupby("notebook"):
        body += [f"<h3>{escape(str(name))}</h3>", pages.scrolling(rows.drop(columns="notebook").to_html(index=False))]
    write_text(root / "html" / "index.html", pages.document("wragsa", "\n".join(body)))


def _link(page: str, text: str) -> str:
    return f'<a href="{escape(page)}.html">{escape(text)}</a>'

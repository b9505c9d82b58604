"""Executed notebooks as HTML that needs no network and runs no script. Mathematics becomes MathML."""

import re
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from wragsa._version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _mathematics(source: str, options: Mapping[str, Any]) -> str:
    markup = convert(source, display="block" if options["display_mode"] else "inline")
    # Browsers draw an operator's name with no gap after it, where TeX leaves a thin one.
    return re.sub(r"<mi>(ln|cos|sin|Var|mean)</mi>", r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', markup)


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").use(dollarmath_plugin, renderer=_mathematics)


def markdown(text: str) -> str:
    return _MARKDOWN.render(text)


def document(title: str, body: str, navigation: str = "") -> str:
    style = files("wragsa").joinpath("pages.css").read_text(encoding="utf-8") + HtmlFormatter().get_style_defs(
        ".highlight"
    )
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}\n</style>\n</head>\n<body>\n{navigation}\n"
        f"<main>\n{body}\n</main>\n<footer>Made by wragsa {__version__}.</footer>\n</body>\n</html>\n"
    )


def title_of(notebook: NotebookNode) -> str:
    return notebook.cells[0].source.splitlines()[0].removeprefix("# ")


def notebook_page(notebook: NotebookNode, navigation: str) -> str:
    """The whole notebook, with its code."""
    return document(title_of(notebook), "\n".join(_cell(cell, code=True) for cell in notebook.cells), navigation)


def report_page(notebook: NotebookNode) -> str:
    """The results alone: without the code and the opening cell."""
    title = re.sub(r"^\d+ · ", "", title_of(notebook))
    return document(
        title, "\n".join([f"<h1>{escape(title)}</h1>", *(_cell(cell, code=False) for cell in notebook.cells[1:])])
    )


def _cell(cell: NotebookNode, *, code: bool) -> str:
    if cell.cell_type == "markdown":
        return markdown(cell.source)
    source = highlight(cell.source, PythonLexer(), HtmlFormatter()) if code else ""
    return source + "\n".join(map(output_html, cell.get("outputs", [])))


def output_html(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        description = escape(output.metadata.get("image/png", {}).get("alt", "Figure"))
        return f'<img alt="{description}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    # pandas escapes what its tables hold. No other HTML is trusted.
    if table := re.search(r'<table border="1" class="dataframe">.*</table>', data.get("text/html", ""), re.S):
        return scrolling(table[0])
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def scrolling(table: str) -> str:
    return f'<div class="table">{table}</div>'

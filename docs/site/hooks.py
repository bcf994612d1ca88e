"""MkDocs hooks that adapt pages written for GitHub to the built manual.

Equations become MathML, which browsers typeset without scripts or a network. Links to files outside
`docs/` become the file's path, since the built manual does not hold those files.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

MATH_BLOCK = re.compile(r"^```math\n(.*?)\n```$", re.DOTALL | re.MULTILINE)
INLINE_MATH = re.compile(r"\$<code>(.*?)</code>\$")  # what Markdown makes of $`...`$
ALIGNED = re.compile(r"\\begin\{aligned\}(.*)\\end\{aligned\}", re.DOTALL)
UPWARD_LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)")


def mathml(latex: str) -> str:
    """Convert one formula, and fail the build on a command that would be shown as typed."""
    markup = convert(rf"\displaystyle {latex}")
    if "\\" in markup:
        raise PluginError(f"This formula has a command that cannot be typeset: {latex}")
    return markup


def equations(latex: str) -> str:
    """Lay out a block as a grid of left side, right side and label.

    Browsers differ in how they align a MathML table, so the style sheet does it.
    """
    aligned = ALIGNED.search(latex)
    if aligned is None:
        return f'<div class="equation">{mathml(latex)}</div>'
    cells = []
    for row in aligned[1].split(r"\\"):
        equation, _, label = row.partition("&&")
        left, _, right = equation.partition("&")
        cells += [f"<span>{mathml(part.strip() or '{}')}</span>" for part in (left, right, label)]
    return f'<div class="equation aligned">{"".join(cells)}</div>'


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: object) -> str:
    """Typeset the blocks of equations, and replace links that leave the manual."""
    docs = Path(config.docs_dir).resolve()

    def link_or_path(link: re.Match[str]) -> str:
        target = ((docs / page.file.src_uri).parent / link[2]).resolve()
        if target.is_relative_to(docs) or not target.exists():
            return link[0]  # MkDocs checks it
        return f"{link[1]} (`{target.relative_to(docs.parent).as_posix()}`)"

    markdown = UPWARD_LINK.sub(link_or_path, markdown)
    return MATH_BLOCK.sub(lambda block: equations(block[1]), markdown)


def on_page_content(content: str, **_: object) -> str:
    """Typeset the formulas within lines and tables."""
    return INLINE_MATH.sub(lambda formula: mathml(html.unescape(formula[1])), content)

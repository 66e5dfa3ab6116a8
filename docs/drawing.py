"""Draws the manual's pictures while the site is built, by running the very code that each page shows."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from decimaint.study.shipped import example_names, write_example

PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
"""A block of code, with any output that follows it."""
CAPTION = re.compile(r"^.*\bplot[_.].*\)  # (.+)$", re.MULTILINE)
"""The comment on a line that draws."""


def with_pictures(text, name, folder):
    """Return a page with a picture after each block that draws one. The pictures are saved in the folder."""
    blocks = list(PYTHON_BLOCK.finditer(text))
    while blocks and not CAPTION.search(blocks[-1][1]):
        blocks.pop()
    folder.mkdir(exist_ok=True)
    plt.switch_backend("agg")
    pieces, position, names = [], 0, {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), contextlib.redirect_stdout(io.StringIO()):
        for example in example_names():
            write_example(example, Path())
        for number, block in enumerate(blocks):
            exec(block[1], names)
            if caption := CAPTION.search(block[1]):
                path = folder / f"{name}_{number}.png"
                plt.gcf().savefig(path, dpi=150, bbox_inches="tight")
                pieces += [text[position : block.end()], f"\n![{caption[1]}]({folder.name}/{path.name})\n"]
                position = block.end()
            plt.close("all")
    return "".join([*pieces, text[position:]])

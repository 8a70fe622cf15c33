"""Draw the manual's pictures from its own examples: python examples/guide_pictures.py"""

import doctest
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from copy import copy
from os import environ, pathsep
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parent.parent / "docs"


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def names_of(page: Path) -> dict[str, Any]:
    """Run a page, and return what it defines."""
    names: dict[str, Any] = {}
    for block in blocks(page, "pycon"):
        for example in doctest.DocTestParser().get_examples(block):
            exec(example.source, names)
    return names


def side_by_side(
    guide: str, titles: Sequence[str], truths: Sequence[float] = (), first: int = 0
) -> None:
    """The guide's tables `usual` and `ours`, from their line `first`, on one scale."""
    names = names_of(DOCS / f"guide-{guide}.md")
    tables = [copy(names[each]) for each in ("usual", "ours")]
    figure = Figure(figsize=(11, 1.3 + 0.3 * len(tables[1]["low"])), layout="constrained")
    panels = figure.subplots(1, 2)
    for table, title, axes in zip(tables, titles, panels, strict=True):
        table.update({name: column[first:] for name, column in table.items()})
        table.plot(axes).set_title(title)
        axes.plot(truths, range(len(truths)), "x", color="C3", zorder=4, label="true")
    ends = [end for axes in panels for end in axes.get_xlim()]
    for axes in panels:
        axes.set_xlim(min(ends), max(ends))
    if truths:
        figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="upper left")
    figure.savefig(DOCS / "img" / f"guide_{guide}.png", dpi=90)


def shipping(picture: Path) -> None:
    """Its picture is the one that its first commands draw."""
    first = "".join(blocks(DOCS / "guide-shipping.md", "console")[:2])
    commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", first, re.M)
    path = pathsep.join([str(Path(sys.executable).parent), environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        for line in commands:
            subprocess.run(line, shell=True, check=True, cwd=folder, env={**environ, "PATH": path})
        shutil.copy(Path(folder, "downside.png"), picture)


def main() -> None:
    names_of(DOCS.parent / "README.md")["table"].plot().figure.savefig(DOCS / "img" / "engel.png")
    side_by_side("ab-test", ["by session", "by user"], [0.2, 0, 0.1, 0])
    classifiers = names_of(DOCS / "guide-classifiers.md")["ours"]
    np.ravel(classifiers.plot(arms=True))[0].figure.savefig(DOCS / "img" / "guide_classifiers.png")
    side_by_side("sharpe", ["each alone", "together, as a series"])
    side_by_side("logistic", ["by row", "by country"], first=1)
    side_by_side("binder", ["as independent states", "as a series"], [0.2705] * 12)
    shipping(DOCS / "img" / "guide_shipping.png")


if __name__ == "__main__":
    main()

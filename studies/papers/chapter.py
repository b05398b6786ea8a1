"""One paper's part of the page: its text, tables and plot, and the claims that it checks."""

import inspect
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.figure import Figure


class Claim(NamedTuple):
    name: str
    holds: bool
    known_gap: bool  # the page explains why it does not hold

    @property
    def regressed(self) -> bool:
        return not self.holds and not self.known_gap


@dataclass
class Chapter:
    scheme: str
    parts: list[str] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)  # by path, relative to the page

    def text(self, markdown: str) -> None:
        """Add paragraphs, each paragraph or list item on one line."""
        self.parts.append(re.sub(r"(?<=\S)\n *(?![-\s])", " ", inspect.cleandoc(markdown).rstrip()))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.parts.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))

    def figure(self, figure: Figure, caption: str) -> None:
        path = f"images/paper-{self.scheme}.png"
        self.figures[path] = figure
        self.parts.append(f"![{caption}]({path})")

    def claim(self, name: str, holds: bool, known_gap: bool = False) -> str:
        """Record whether a published result reproduces, and give the word for a table."""
        self.claims.append(Claim(name, bool(holds), known_gap))
        return "yes" if holds else "**no**"

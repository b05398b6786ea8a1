"""`python -m relay87.studies.papers FOLDER` writes papers.md there; exit 1 if a result stops reproducing."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from ...settings.errors import InputError
from ...settings.files import write_whole
from . import adaptive, fcdp, harmonic, third_difference
from .chapter import Chapter

INTRODUCTION = """\
# The papers, reproduced

Each paper's system and cases are simulated by the [plant](plant.md) and replayed through the generated
Verilog. `make papers` writes this page, and fails if a result marked "yes" stops reproducing.
[schemes.md](schemes.md) has the equations and the papers' titles. Times count from the event, and
currents are per unit of the transformer's rating."""


def page(chapters: Sequence[Chapter]) -> str:
    summary = Chapter("summary", [INTRODUCTION])
    summary.table(
        ("Scheme", "Results that reproduce", "Those that do not"),
        [
            (
                f"[`{chapter.scheme}`](#{chapter.scheme})",
                f"{sum(claim.holds for claim in chapter.claims)} of {len(chapter.claims)}",
                "; ".join(dict.fromkeys(claim.name for claim in chapter.claims if not claim.holds)) or "none",
            )
            for chapter in chapters
        ],
    )
    sections = [part for chapter in chapters for part in (f"## {chapter.scheme}", *chapter.parts)]
    return "\n\n".join(summary.parts + sections) + "\n"


def publish(chapters: Sequence[Chapter], folder: Path) -> int:
    for chapter in chapters:
        for path, figure in chapter.figures.items():
            image = io.BytesIO()
            figure.savefig(image, format="png", metadata={"Software": None})
            write_whole(folder / path, image.getvalue())
    write_whole(folder / "papers.md", page(chapters))
    print(folder / "papers.md")
    regressed = [f"{c.scheme}: {claim.name}" for c in chapters for claim in c.claims if claim.regressed]
    for name in regressed:
        print(f"no longer reproduces: {name}", file=sys.stderr)
    return 1 if regressed else 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m relay87.studies.papers", description=__doc__)
    parser.add_argument("folder", type=Path, help="where papers.md and images/ go")
    folder = parser.parse_args().folder
    try:
        return publish([paper.chapter() for paper in (harmonic, third_difference, adaptive, fcdp)], folder)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())

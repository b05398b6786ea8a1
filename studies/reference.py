"""Rewrites the tables of the docs that come from the code: python -m relay87.studies.reference DOCS"""

import sys
from pathlib import Path

from ..settings.files import write_whole
from ..settings.reference import flag_table, register_table, settings_tables

MARKER = "<!-- Generated below here by `make docs`. -->\n"


def reference_pages(docs: Path) -> dict[Path, str]:
    """Each page as it should be."""
    tables = {
        "settings.md": settings_tables(),
        "registers.md": f"## Registers\n\n{register_table()}\n\n## Flags\n\n{flag_table()}",
    }
    return {
        docs / name: f"{(docs / name).read_text().partition(MARKER)[0]}{MARKER}\n{text}\n"
        for name, text in tables.items()
    }


if __name__ == "__main__":
    for path, page in reference_pages(Path(sys.argv[1])).items():
        write_whole(path, page)

"""Writes the manual's page of what goes with what."""

from pathlib import Path

from scenarios.cli.fit_tables import fit_tables

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "combinations.md"
INTRODUCTION = """# What goes with what

These tables are made from the code that checks a scenario, and `uce list` prints them too. A combination that does not
fit is refused with the reason. *Refuses* lists activity rules and policies. *Also for* says whether `uce learn` and the
[environments](../guides/learning.md) take the mechanism. Every mechanism reads `auction.tick` and `auction.max_rounds`.
"""


def page():
    parts = [INTRODUCTION]
    for table in fit_tables():
        rows = [" | ".join(row) for row in (table.header, ["---"] * len(table.header), *table.rows)]
        parts.append(f"## {table.title}\n\n" + "".join(f"| {row} |\n" for row in rows))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

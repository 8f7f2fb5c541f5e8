"""Show how far a study has come: what is done, failed and missing in each cell, and how to finish it."""

from pathlib import Path

from simstudy.core.errors import quoted_path

from .options.arguments import Parser, path


def main(arguments: list[str]) -> None:
    parser = Parser("status", __doc__)
    parser.add_argument("folder", type=path, help="a results folder, or a folder of them")
    given = parser.read(arguments)
    from simstudy.engine.storage.store import study_folders

    for position, folder in enumerate(study_folders(given.folder)):
        if position:
            print()
        print(_describe(folder))


def _describe(folder: Path) -> str:
    from simstudy import reports
    from simstudy.api.status import status

    found = status(folder)
    cells = found.cells.assign(cell=found.cells["cell"].replace("", "(the only cell)"))
    done, missing = cells["done"].sum(), cells["missing"].sum()
    lines = [
        f"{found.scenario} in {folder}: {done:,} of {done + missing:,} replicates done",
        "",
        reports.columns_text(cells),
    ]
    if cells["failed"].any():
        lines.append("A replicate counts as failed, as well as done, when any of its fits failed.")
    for heading, chosen in (
        ("Failures", found.problems["status"] != "ok"),
        ("Notes", found.problems["status"] == "ok"),
    ):
        if chosen.any():
            table = found.problems[chosen][["estimator", "status", "count", "replicate", "condition", "message"]]
            table = table.rename(columns={"replicate": "first in replicate", "condition": "of cell"})
            lines += ["", heading, reports.columns_text(table.loc[:, (table != "").any()])]
    if (found.problems["status"] != "ok").any():
        lines.append(f"Look into one with: simstudy replay {quoted_path(folder)}")
    lines += ["", *(f"Damaged, and counted as missing: {part}" for part in found.damaged), *found.remarks]
    if found.queued_tasks:
        lines.append(f"{found.queued_tasks} Slurm tasks are waiting or running.")
    if not found.commands:
        lines.append(f"The study is finished. Tables and figures: simstudy report {quoted_path(folder)}")
    for command in found.commands:
        lines.append(f"Finish it with:\n  {command}" if command else "Finish it by running its Python script again.")
    return "\n".join(lines)

"""Lets MkDocs build the site from the pages where they stand in the checkout, so that their links work in both."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

CHECKOUT = Path(__file__).resolve().parent.parent
PAGES = ("README.md", "CONTRIBUTING.md", "LICENSE", "docs/**/*.md", "docs/**/*.png", "examples/**/*.md")
_installed = tempfile.TemporaryDirectory()


@event_priority(100)
def on_config(config: Any) -> None:
    """The API reference is read from a copy of the source that is laid out as an install is."""
    package, ignored = Path(_installed.name, "simstudy"), shutil.ignore_patterns("*.pyi", "__pycache__")
    shutil.copytree(CHECKOUT / "simstudy", package, ignore=ignored, dirs_exist_ok=True)
    for folder in ("scenarios", "estimators", "reports"):
        shutil.copytree(CHECKOUT / folder, package / folder, ignore=ignored, dirs_exist_ok=True)
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_installed.name]


def on_files(files: Files, config: Any) -> Files:
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path.relative_to(CHECKOUT).as_posix() for pattern in PAGES for path in sorted(CHECKOUT.glob(pattern))]
    return Files(
        [*of_theme, *(File(path, str(CHECKOUT), config.site_dir, config.use_directory_urls) for path in paths)]
    )


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A block that the tests save as a file is headed by its name, and the reference lists every built-in family."""
    markdown = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    families = [folder.name for folder in sorted((CHECKOUT / "conf" / "estimator").iterdir()) if folder.is_dir()]
    scenarios = " ".join(path.read_text(encoding="utf-8") for path in (CHECKOUT / "conf" / "scenario").glob("*.yaml"))
    generators = sorted(set(re.findall(r"^generator: (simstudy\.\S+)", scenarios, re.MULTILINE)))
    names = [*(f"simstudy.estimators.{family}" for family in families), *generators, "simstudy.data"]
    return markdown.replace("<!-- families -->", "\n".join(f"::: {name}" for name in names))

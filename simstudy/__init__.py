"""Simulation studies that resume, scale and check themselves against published tables."""

from pathlib import Path

_here = Path(__file__).parent
if not (_here / "conf" / "__init__.py").is_file():
    # In a checkout conf/, scenarios/, estimators/ and reports/ are this folder's siblings.
    __path__.append(str(_here.parent))

"""Hold the source to import-rules.ini. The source folders must be on PYTHONPATH."""

import sys
import tempfile
from pathlib import Path
from string import Template

from importlinter.cli import lint_imports

SCRIPTS = Path(__file__).resolve().parent

plugins = sorted(path.parent.name for path in SCRIPTS.parent.glob("plugins/*/*/src/*/__init__.py"))
text = (SCRIPTS / "import-rules.ini").read_text().partition("\n")[2]
with tempfile.TemporaryDirectory() as folder:
    rules = Path(folder, "rules.ini")
    rules.write_text(Template(text).substitute(plugins="\n    ".join(plugins)))
    sys.exit(lint_imports(config_filename=str(rules), no_cache=True))

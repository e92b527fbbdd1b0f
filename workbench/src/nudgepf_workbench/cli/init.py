"""`nudgepf init`."""

import json
import re

import click

_FILE_KEY = re.compile(r'^(\s*file\s*=\s*|\s*name\s*=\s*(?="[^"]+\.py[:"]))"([^"]+)"', re.MULTILINE)


@click.command("init", short_help="Print a commented experiment file to start from.")
@click.argument("preset")
def command(preset: str) -> None:
    """Print PRESET as an experiment file. For example: nudgepf init nile > mine.toml"""
    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.readers import read_text

    path = Registry().preset_path(preset)

    def with_full_path(match: re.Match[str]) -> str:
        # The copy will not lie beside the preset's data.
        return match[1] + json.dumps(str(path.parent / match[2]), ensure_ascii=False)

    click.echo(_FILE_KEY.sub(with_full_path, read_text(path)), nl=False)

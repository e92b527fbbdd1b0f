"""`nudgepf report`."""

from pathlib import Path

import click

from nudgepf_workbench.cli import options


def _words(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


def _numbers(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[int]:
    try:
        return [int(word) for word in _words(context, option, texts)]
    except ValueError:
        raise click.BadParameter("give whole numbers with commas between, as in 50,100.") from None


@click.command("report", short_help="Draw runs as one HTML page, and as figures for a paper.")
@click.argument(
    "folders", nargs=-1, required=True, metavar="DIR...", type=click.Path(path_type=Path)
)
@click.option(
    "--out",
    type=options.FOLDER,
    help="Folder for the report. By default DIR/report for one DIR, or else ./report.",
)
@click.option(
    "--windows",
    multiple=True,
    metavar="N,...",
    callback=_numbers,
    help="Where to draw the ensemble, counted from 1. By default the snapshots and the last.",
)
@click.option(
    "--sensors",
    multiple=True,
    metavar="S,...",
    callback=_words,
    help="Sensors to draw over time: names, or numbers from 0.",
)
@click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="TEXT",
    help="What to call a run; give one for each, in order. By default its folder's name.",
)
@click.option(
    "--formats",
    multiple=True,
    default=["pdf,png"],
    metavar="F,...",
    callback=_words,
    help="Of the figures' files: any of pdf, png and svg. By default pdf,png.",
)
@click.option("--overwrite", is_flag=True, help="Replace files that no earlier report wrote.")
def command(
    folders: tuple[Path, ...],
    out: Path | None,
    windows: list[int],
    sensors: list[str],
    labels: tuple[str, ...],
    formats: list[str],
    overwrite: bool,
) -> None:
    """Draw the runs in each DIR, which `nudgepf run` or `nudgepf compare --out` wrote."""
    from nudgepf_workbench.reporting.report import report

    page = report(
        folders,
        out=out,
        windows=windows,
        sensors=sensors,
        labels=labels or None,
        formats=formats,
        overwrite=overwrite,
    )
    click.echo(f"Open {page}" + " (each figure's own files are beside it)" * bool(formats))

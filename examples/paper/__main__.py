"""Reproduce the experiments of Singh, Hope-Collins, Cotter and Crisan.

The paper is "Data assimilation using a global Girsanov nudged particle filter". Run this as
`python examples/paper`; docs/paper.md discusses the results.
"""

import warnings
from pathlib import Path

import click
import linear
import pictures
import recovery
from twin import Twin

import nudgepf


@click.command(help=__doc__)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/paper",
    show_default=True,
    help="Folder for the tables, figures and runs.",
)
@click.option("--quick", is_flag=True, help="Tiny runs, which show only that everything works.")
@click.option("--resume", is_flag=True, help="Keep the folder's long SKS runs, and redo the rest.")
@click.option("--overwrite", is_flag=True, help="Replace what an earlier call wrote to the folder.")
def main(out: Path, quick: bool, resume: bool, overwrite: bool) -> None:
    if not (resume or overwrite) and out.exists() and any(out.iterdir()):
        raise click.ClickException(f"{out} is not empty. Add --overwrite, or choose another --out.")
    # Bootstrap's collapse, the published variant's bias and the kicks are all meant.
    warnings.filterwarnings("ignore", r"Window \d+: ", nudgepf.NudgepfWarning)
    try:
        reproduce(out, quick=quick, resume=resume and not overwrite)
    except (nudgepf.NudgepfError, OSError) as error:
        raise click.ClickException(str(error)) from error


def reproduce(out: Path, *, quick: bool, resume: bool) -> None:
    (out / "images").mkdir(parents=True, exist_ok=True)

    click.echo("1/3: the linear tables", err=True)
    tables = linear.reproduce(*((3, 2) if quick else (200, 40)))

    click.echo("2/3: the SKS twin experiment", err=True)
    windows, particles = (20, 16) if quick else (1000, 90)
    formats = ["png"] if quick else ["pdf", "png"]
    more, figures = Twin(out, windows, particles, resume=resume, formats=formats).reproduce()

    click.echo("3/3: recovery from a kick", err=True)
    design = (
        recovery.Design(seeds=2, particles=16, before=2, after=5) if quick else recovery.Design()
    )
    errors = recovery.measure(design)
    recovery.save(errors, design, out / "recovery.csv")
    figures["recovery"] = pictures.draw_recovery(errors, design, out / "recovery")

    text = "\n".join([*tables, *more, *recovery.tables(errors, design)])
    (out / "tables.md").write_text(text, encoding="utf-8")
    for name, source in figures.items():
        pictures.shrink(source, out / "images" / f"paper-{name}.png")
    click.echo(f"{text}\nThe tables are in {out / 'tables.md'}, the figures in {out / 'images'}.")


if __name__ == "__main__":
    main()

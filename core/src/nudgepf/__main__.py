"""`python -m nudgepf`."""

from nudgepf.cli import main

main(prog_name="nudgepf")

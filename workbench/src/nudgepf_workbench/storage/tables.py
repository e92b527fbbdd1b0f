"""Writing CSV that a spreadsheet takes as it is meant."""


def as_text(cell: str) -> str:
    """Keep a spreadsheet from reading it as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

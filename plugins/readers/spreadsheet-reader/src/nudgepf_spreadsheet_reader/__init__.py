"""A reader of Excel workbooks."""

from nudgepf import Component, hookimpl


@hookimpl
def nudgepf_readers() -> list[Component]:
    summary = "A sheet of an .xlsx workbook, with its date cells."
    return [
        Component("spreadsheet", summary, "nudgepf_spreadsheet_reader.reader:SpreadsheetReader")
    ]

"""A reader of text tables."""

from nudgepf import Component, hookimpl


@hookimpl
def nudgepf_readers() -> list[Component]:
    summary = "CSV, TSV, space-separated text and USGS's rdb, with any titles and comments."
    return [Component("text", summary, "nudgepf_text_reader.reader:TextReader")]

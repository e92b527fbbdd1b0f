"""One line on what was read from a file, so that the user can see a wrong guess."""

import numpy as np

from nudgepf_workbench.readers.calendars import GREGORIAN
from nudgepf_workbench.readers.table import Times, Values
from nudgepf_workbench.readers.wording import counted, listed


def account_of(times: Times, values: Values, left_out: int) -> str:
    first, last = (times.show(time) for time in times.values[[0, -1]])
    notes = list(times.notes)
    if times.calendar is not None and times.calendar.name != GREGORIAN:
        notes.append(f"{times.calendar.name} calendar")
    columns = f"column{'s' * (len(values.names) != 1)} {listed(values.names)}"
    if any(values.units):
        units = values.units[:1] if len(set(values.units)) == 1 else values.units
        columns += f" in {listed(units)}"
    if values.sd is not None:
        columns += f" with standard deviations from {listed(values.sd.names)}"
    facts = [
        f"{counted(len(times.values), 'row')} from {first} to {last} ({'; '.join(notes)})",
        columns,
        f"{int(np.isnan(values.values).sum()):,} of {counted(values.values.size, 'value')} missing",
        *[f"{counted(left_out, 'row')} with no reading left out"] * (left_out > 0),
    ]
    return f"{times.source.path.name}: {'; '.join(facts)}."

"""Reading back the files that are written for ParaView."""

import base64
from xml.etree import ElementTree

import numpy as np


def arrays_in(path):
    arrays = {}
    for array in ElementTree.parse(path).iter("DataArray"):
        raw = base64.b64decode(array.text)
        assert int.from_bytes(raw[:8], "little") == len(raw) - 8
        values = np.frombuffer(raw[8:], array.get("type").lower())
        arrays[array.get("Name")] = values.reshape(-1, int(array.get("NumberOfComponents", 1)))
    return arrays

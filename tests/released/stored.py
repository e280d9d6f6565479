"""The files of an earlier release, and what they say without the package's help."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np

import dunkelflaute

RELEASE = Path(__file__).parent / "da145e4"


def last_round(checkpoint):
    """The bound and cost in EUR of a stored checkpoint's last round."""
    with np.load(RELEASE / checkpoint) as archive:
        header = json.loads(archive["header"].tobytes())
    return dict(header["state"]["State"]["rounds"]["list"][-1]["dict"])


def resumed(case, uncertainty, checkpoint, folder, caplog):
    """The summary of a solve that must resume from a copy of the checkpoint."""
    copy = shutil.copy(RELEASE / checkpoint, folder)
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        result = dunkelflaute.solve(RELEASE / case, uncertainty, checkpoint=copy)
    assert "resuming" in caplog.text
    assert result.status == "converged"
    return result.summary

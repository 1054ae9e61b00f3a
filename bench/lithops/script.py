"""What the scripts in this folder share."""
import json
import sys

import lithops

# A script's one argument is JSON.
args = json.loads(sys.argv[1])


def executor():
    return lithops.LocalhostExecutor(
        config={
            # The cleaner is a process that outlives the script, and would take time from the next run.
            "lithops": {"log_level": None, "data_cleaner": False},
            "localhost": {
                "runtime": sys.executable,
                "worker_processes": int(args["workers"]),
                # Version 2, the default, starts an interpreter for each task and is far slower at small ones.
                "version": 1,
            },
        }
    )

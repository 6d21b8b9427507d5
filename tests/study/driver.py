"""The command line in a process that a test can catch in the middle of a run.

Usage: driver.py MODE COUNT ARGUMENTS... It says "now" after COUNT snapshots. With "hang" it then
stands still, with "crawl" it goes on slowly, and with "full" no file may grow past 1 kB.
"""

import itertools
import resource
import sys
import time

from jaxmoea.cli import main
from jaxmoea.run import batch, program
from jaxmoea.study import ledger

mode, count, *arguments = sys.argv[1:]
program._CPU_OPTIONS["xla_backend_optimization_level"] = 0
ledger.SNAPSHOT_SECONDS = ledger._PATIENCE = batch._STRETCH = 0
pause, calls = ledger.StoredLedger.pause, itertools.count(1)


def watched(*given):
    pause(*given)
    if (call := next(calls)) == int(count):
        print("now", flush=True)
        if mode == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    if call >= int(count) and mode != "full":
        time.sleep(600 if mode == "hang" else 0.2)


ledger.StoredLedger.pause = watched
main(arguments)

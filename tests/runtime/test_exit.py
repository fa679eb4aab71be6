"""The process ends normally while other threads are in the core."""

import signal
import subprocess
import sys

import pytest

# Each thread has been in the core once when the interpreter exits, and Slow keeps the exit going
# until they all want the GIL back.
DAEMONS = """
import threading, time
import numpy as np
import mcps2

A = np.random.default_rng(0).standard_normal((40, 400))
y = A.sum(axis=1)

class Sleepy:
    shape = (4, 4)
    def matvec(self, x, sleep=time.sleep):
        sleep(0.001)
        return x
    rmatvec = matvec

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.4)

def repeat(call, started):
    started.set()
    while True:
        call()

for call in [%s]:
    started = threading.Event()
    threading.Thread(target=repeat, args=(call, started), daemon=True).start()
    started.wait()
time.sleep(0.3)
import sys
sys.modules["slow"] = Slow()
"""
CALLS = {
    "returning": "lambda: mcps2.solve(A, y, 5.0), lambda: mcps2.Solver(A, 5.0), "
    "lambda: mcps2.recover(A, A[:, 0])",
    "polling": "lambda: mcps2.admm(A, y, 1e-3, tol=0, max_iter=10**9), "
    "lambda: mcps2.solve_global(A, y, 1e-3, n_threads=2)",
    "calling back": "lambda: mcps2.solve(Sleepy(), y[:4], 0.05), "
    "lambda: mcps2.solve_global(A[:8, :60], y[:8], 1e-3, progress=True)",
}

CTRL_C = """
import os, signal, threading, time
import numpy as np
import mcps2
from mcps2._regressors._regression import Regression

signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).standard_normal((60, 300))
path, once = Regression.path, threading.Lock()

def interrupted(self, *arguments, **options):
    if threading.current_thread() is threading.main_thread():
        return path(self, *arguments, **options)
    if once.acquire(blocking=False):
        os.kill(os.getpid(), signal.SIGINT)
    while True:
        path(self, *arguments, **options)

Regression.path = interrupted
mcps2.MCPS2RegressorCV(n_jobs=2).fit(X, X.sum(axis=1))
"""


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("calls", CALLS.values(), ids=CALLS)
def test_exit_while_daemon_threads_solve(calls):
    finished = run(DAEMONS % calls)
    assert finished.returncode == 0, finished.stderr
    assert "Traceback" not in finished.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_in_a_parallel_cross_validation():
    finished = run(CTRL_C)
    assert finished.returncode == -signal.SIGINT, finished.stderr

import subprocess
import sys

# Sends Ctrl-C at the first call or return inside `in_order`, then at the second, and so on to its end.
CTRL_C_EVERYWHERE = """
import itertools, signal, sys, time
from gapsql.runtime.threads import in_order

def slow(item):
    time.sleep(0.001)
    return item

def profile(frame, event, argument):
    if next(events) == moment:
        sent.append(moment)
        signal.raise_signal(signal.SIGINT)

for halt in (None, lambda: None):
    for moment in itertools.count():
        events, sent, raised = itertools.count(), [], False
        try:
            sys.setprofile(profile)
            assert list(in_order(slow, range(3), 2, halt)) == [0, 1, 2]
            sys.setprofile(None)
        except KeyboardInterrupt:
            sys.setprofile(None)
            raised = True
        assert raised == bool(sent), moment
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler, moment
        if not sent:
            break
    print(moment)
"""


def test_ctrl_c_at_any_moment_is_raised_and_leaves_no_thread_stuck():
    done = subprocess.run([sys.executable, "-c", CTRL_C_EVERYWHERE], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert [int(moments) > 50 for moments in done.stdout.split()] == [True, True]


CTRL_C_WHILE_LOADING = """
import signal, threading, gapsql
from llvmlite.binding import ffi

gapsql.runs("")
sent = []

def send():
    if not sent:
        sent.append(True)
        signal.raise_signal(signal.SIGINT)

ffi.register_lock_callback(send, lambda: None)  # called with LLVM's lock held
try:
    gapsql.gapped_palindromes("abcba", threads=1)
except KeyboardInterrupt:
    print("interrupted")
other = threading.Thread(target=lambda: print(len(gapsql.subrepetitions("abcab", delta=0.5))), daemon=True)
other.start()
other.join(100)
"""


def test_ctrl_c_while_a_kernel_loads_leaves_the_compiler_free():
    done = subprocess.run([sys.executable, "-c", CTRL_C_WHILE_LOADING], capture_output=True, text=True, timeout=240)
    assert done.stdout.split() == ["interrupted", "1"], done.stderr

import os
import subprocess
import sys

# As the installed command does it.
SCRIPT = """
import atexit
from service.cli import main
from threadpoolctl import threadpool_info

assert not threadpool_info(), "BLAS was loaded before the command could limit it"
atexit.register(lambda: print({blas["num_threads"] for blas in threadpool_info()}))
main()
"""


def test_the_command_runs_blas_on_one_thread():
    # With more, two counts at once take twice as long, and a quick request beside them four times.
    env = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    ran = subprocess.run([sys.executable, "-c", SCRIPT, "--version"], env=env, capture_output=True, text=True)
    assert (ran.stderr, ran.stdout.split()[-1:]) == ("", ["{1}"])

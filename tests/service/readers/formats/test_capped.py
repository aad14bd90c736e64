"""The reader process: what it may hold, and what becomes of it when a library misbehaves."""

import itertools
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from service.errors import BusyError, ServiceError, TooLargeError
from service.readers import ReadLimits
from service.readers.formats.capped import CappedFormat
from tests.service.readers.samples import FRAME, assert_is_sample, read
from tests.support.servers import wait_until_gone

MB = 1 << 20
TOY = CappedFormat("Toy", "broken_toy", ("numpy",))
ON_DISK = CappedFormat("Toy", "broken_toy", (), needs_file=True)


def own_pid(payload, limits):
    print("a library's chatter")
    return os.getpid()


def grow(payload, megabytes, limits):
    held = [np.ones(MB // 8) for _ in range(megabytes)]
    time.sleep(0.5)
    return len(held)


def reserve_and_grow(payload, megabytes, limits):
    limits.reserve(megabytes * MB)
    return len(np.empty(megabytes * MB, np.uint8)) // MB


def keep_memory(payload, megabytes, limits):
    sys.kept = np.ones(megabytes * MB, np.uint8)
    return os.getpid()


def end(payload, number, limits):
    signal.raise_signal(number)


def say_pid_and_sleep(payload, limits):
    limits.reserve(os.getpid())
    time.sleep(300)


def budget_of(megabytes):
    reserved = []

    def reserve(size):
        if sum(reserved) + size > megabytes * MB:
            raise BusyError("busy", "full")
        reserved.append(size)

    return ReadLimits(reserve=reserve), reserved


def test_what_a_reader_holds_is_reserved_and_then_given_back():
    limits, reserved = budget_of(1000)
    assert TOY.run(grow, b"", 100, limits=limits) == 100
    assert 50 * MB < max(itertools.accumulate(reserved)) < 110 * MB
    assert sum(reserved) == 0


def test_a_reader_that_outgrows_the_budget_is_stopped():
    limits, reserved = budget_of(30)
    pid = TOY.run(own_pid, b"", limits=limits)
    with pytest.raises(BusyError):
        TOY.run(grow, b"", 200, limits=limits)
    assert (psutil.pid_exists(pid), sum(reserved)) == (False, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the kernel's cap")
def test_the_kernel_denies_what_was_not_reserved():
    limits = ReadLimits(max_decompressed_bytes=MB)
    assert TOY.run(reserve_and_grow, b"", 300, limits=limits) == 300
    with pytest.raises(TooLargeError, match="SPIKEGAP_MAX_DECOMPRESSED_MB"):
        TOY.run(grow, b"", 300, limits=limits)


def test_a_reader_is_kept_even_after_a_refusal():
    limits, _ = budget_of(30)
    pid = TOY.run(own_pid, b"", limits=limits)
    with pytest.raises(BusyError):
        TOY.run(reserve_and_grow, b"", 300, limits=limits)
    assert TOY.run(own_pid, b"", limits=limits) == pid != os.getpid()


def test_a_crash_blames_the_file_and_a_kill_does_not():
    with pytest.raises(ServiceError, match="the Toy file couldn't be read"):
        TOY.run(end, b"", signal.SIGSEGV, limits=ReadLimits())
    with pytest.raises(MemoryError):
        TOY.run(end, b"", signal.SIGKILL, limits=ReadLimits())


def test_files_read_side_by_side_are_not_mixed_up():
    with ThreadPoolExecutor(2) as pool:
        tables = list(pool.map(read, [(scale * FRAME).to_parquet() for scale in range(1, 9)]))
    assert_is_sample(tables[0])
    for scale, table in enumerate(tables, 1):
        np.testing.assert_array_equal(table.values, scale * FRAME)


def test_a_busy_reader_ends_with_its_parent():
    script = (
        "from tests.service.readers.formats.test_capped import *;"
        "TOY.run(say_pid_and_sleep, b'', limits=ReadLimits(reserve=lambda size: print(size, flush=True)))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        sizes = map(int, parent.stdout)
        children = psutil.Process(parent.pid).children
        reader = next(child for size in sizes for child in children() if child.pid == size)
        parent.kill()
    wait_until_gone([reader])


def test_an_upload_on_disk_goes_when_the_parent_is_killed(tmp_path):
    script = (
        "from tests.service.readers.formats.test_capped import *;"
        "ON_DISK.run(say_pid_and_sleep, b'x', limits=ReadLimits(reserve=lambda size: print(size, flush=True)))"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as parent:
        children = psutil.Process(parent.pid).children
        reader = next(child for size in map(int, parent.stdout) for child in children() if child.pid == size)
        assert [path.read_bytes() for path in tmp_path.glob("*/*")] == [b"x"]
        parent.kill()
    wait_until_gone([reader])
    assert not list(tmp_path.iterdir())


def test_a_reader_that_stays_large_is_not_kept():
    assert not psutil.pid_exists(TOY.run(keep_memory, b"", 300, limits=ReadLimits()))

"""Threads, signals, forks and plugins. What could crash or hang has a process of its own."""

import os
import shutil
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import warpspeed as ws
from support import as_dict, run_python


def test_threads_share_a_growing_table(design):
    table, keys = ws.Table(design, capacity=1), np.arange(30_000)

    def add(thread):
        for part in np.array_split(np.roll(keys, 999 * thread), 10):
            table.upsert(part, 1, "add")
            table[-1 - thread] = 4
            assert table.contains(part).all()
            kept = table.keys()
            assert len(np.unique(kept)) == len(kept)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(4)))
    assert as_dict(table) == dict.fromkeys(range(-4, len(keys)), 4)


def test_no_write_is_lost_while_other_threads_widen_the_unit():
    seconds = np.arange(3000).astype("M8[s]")

    def add(table, unit):
        for part in np.array_split(seconds, 20):
            table.upsert(part, 1, "add")
        table[np.datetime64(1, unit)] = 4
        for key in seconds[:50]:
            table.upsert(key, 1, "add")
            assert key in table

    for _ in range(5):
        table = ws.Table()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(add, [table] * 4, ["ms", "us", "ns", "ps"]))
        assert table.query(seconds)[0].tolist() == [8] * 50 + [4] * 2950
        assert (len(table), table.key_dtype) == (3004, "M8[ps]")


@pytest.mark.parametrize("call", [ws.unique, lambda keys: ws.Table().upsert(keys, 1)])
def test_other_threads_run_during_a_batch(call):
    keys, go, seen = np.arange(2_000_000), threading.Event(), []
    other = threading.Thread(target=lambda: seen.append(go.wait()))
    interval = sys.getswitchinterval()
    other.start()
    sys.setswitchinterval(1000)  # so that it runs only if the GIL is given up
    try:
        go.set()
        call(keys)
        assert seen
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_no_order_of_calls_from_any_threads_crashes(tmp_path):
    code = """
        import pickle, random, sys, threading
        sys.setswitchinterval(1e-5)
        keys, failures, closed = np.arange(40_000), [], []
        calls = [
            "t.upsert(keys, 1, 'add')", "t.upsert(keys[::3] / 2, 1)", "t.query(keys)", "t.clear()",
            "t.erase(keys[::2])", "t.items()", "t.reserve(100_000)", "t.save('table.ws')", "len(t)",
            "pickle.dumps(t)", "repr(t)", "t.get(5)", "t.__setitem__(5, 1)", "t.close()",
            "t.__init__()",
        ]

        def work(t, seed):
            for call in random.Random(seed).choices(calls, k=12):
                try:
                    eval(call, {"t": t, "keys": keys, "pickle": pickle})
                except ws.ClosedError:
                    closed.append(call)
                except ws.ConversionError:  # the first keys were of the other type
                    pass
                except BaseException as error:
                    failures.append((call, error))

        for round in range(40):
            t = ws.Table(ws.designs()[round % len(ws.designs())])
            threads = [threading.Thread(target=work, args=(t, 4 * round + i)) for i in range(4)]
            [thread.start() for thread in threads]
            [thread.join() for thread in threads]
        print(failures, len(closed) > 0)
    """
    assert run_python(code, cwd=tmp_path) == "[] True"


def test_the_interpreter_exits_beside_a_batch():
    code = """
        import threading
        started = threading.Event()

        def work():
            while True:
                ws.Table().upsert(np.arange(500_000), 1)
                started.set()
                ws.factorize(np.arange(500_000))

        threading.Thread(target=work, daemon=True).start()
        print(started.wait())
    """
    assert run_python(code) == "True"


@pytest.mark.parametrize(
    "call",
    ["table.upsert(endless, 1)", "ws.unique(keys, threads=1)", "ws.join(keys, keys, threads=1)"],
)
def test_ctrl_c_stops_a_long_call(call):
    """Handlers that waited for each call to end would not run three times."""
    code = f"""
        import signal, traceback
        table, keys = ws.Table(), np.arange(30_000_000)
        endless = np.broadcast_to(np.int64(7), 2**45)
        calls = 0

        def interrupt_third_time(number, frame):
            global calls
            calls += "_core." in traceback.extract_stack(frame)[-1].line
            if calls == 3:
                signal.setitimer(signal.ITIMER_REAL, 0)
                signal.default_int_handler(number, frame)

        signal.signal(signal.SIGALRM, interrupt_third_time)
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        try:
            {call}
        except KeyboardInterrupt:
            table[1] = 2
            print("stopped", table[1], ws.unique([3, 3]))
    """
    assert run_python(code) == "stopped 2 [3]"


def test_writers_wait_for_a_save(tmp_path):
    """A signal handler runs in the middle of a save, and so can see what waits for it."""
    code = """
        import signal, threading
        table, seen, first_look = ws.Table(), [], threading.Lock()
        table.upsert(np.arange(2_000_000), 1)
        calls = (lambda: table.__setitem__(-1, 1), lambda: table.upsert([-2], 1))
        writers = [threading.Thread(target=call) for call in calls]

        def look(number, frame):
            try:
                table[0] = 1
            except RuntimeError:
                if not first_look.acquire(blocking=False):  # a tick may come inside this handler
                    return
                signal.signal(signal.SIGALRM, lambda *ignored: None)
                [writer.start() for writer in writers]
                [writer.join(0.2) for writer in writers]
                seen.append([writer.is_alive() for writer in writers])

        signal.signal(signal.SIGALRM, look)
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        while not seen:
            size = len(table)
            table.upsert(np.arange(2 * size), 1)  # until a save is long enough to hear a signal
            table.save("t")
        signal.setitimer(signal.ITIMER_REAL, 0)
        [writer.join() for writer in writers]
        print(seen, table.contains([-1, -2]), ws.Table.load("t").contains([-1, -2]))
    """
    assert run_python(code, cwd=tmp_path) == "[[True, True]] [ True  True] [False False]"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing(method, tmp_path):
    (tmp_path / "work.py").write_text(
        "import numpy as np, warpspeed as ws\n"
        "def count(table):\n"
        "    table.upsert(np.arange(100_000), 1, 'add')\n"
        "    return table[7], len(ws.unique(table.keys()))\n"
    )
    code = f"""
        import multiprocessing, work
        table = ws.Table()
        work.count(table)
        with multiprocessing.get_context("{method}").Pool(2) as pool:
            print(pool.map(work.count, [table, table], 1), table[7])
    """
    assert run_python(code, cwd=tmp_path) == "[(2, 100000), (2, 100000)] 1"


def test_a_child_uses_a_table_that_was_busy_at_the_fork(tmp_path):
    code = """
        import os, signal, threading
        table, keys, done = ws.Table(), np.arange(200_000), threading.Event()

        def repeat(call):
            while not done.is_set():
                call()

        calls = (lambda: table.upsert(keys, 1), lambda: table.erase(keys), lambda: table.save("t"))
        threads = [threading.Thread(target=repeat, args=(call,)) for call in calls]
        [thread.start() for thread in threads]
        statuses = set()
        for _ in range(15):
            if (child := os.fork()) == 0:
                signal.alarm(100)
                table.upsert(keys, 5)
                os._exit(table.values().tolist() != [5] * len(keys))
            statuses.add(os.waitpid(child, 0)[1])
        done.set()
        print(statuses)
    """
    assert run_python(code, cwd=tmp_path) == "{0}"


def test_a_users_plugin_is_found(tmp_path):
    shutil.copy(Path(ws.__file__).parent / "lib/warpspeed/ws_p2.so", tmp_path / "ws_mine.so")
    (tmp_path / "mine.ini").write_text("[mine]\nlibrary = ws_mine.so\n")
    code = "print({'mine', 'cuckoo'} <= set(ws.designs()), ws.unique([2, 2], design='mine'))"
    env = os.environ | {"WARPSPEED_PLUGIN_PATH": str(tmp_path)}
    assert run_python(code, env=env) == "True [2]"


def test_it_works_with_whatever_design_the_registry_has(tmp_path):
    package = shutil.copytree(Path(ws.__file__).parent, tmp_path / "warpspeed")
    registry = package / "lib/warpspeed"
    for plugin in set(registry.glob("ws_*.so")) - {registry / "ws_p2.so"}:
        plugin.unlink()
    code = "print(ws.designs(), ws.unique(np.array([2, 2], 'i1'), design='p2'))"
    env = os.environ | {"PYTHONPATH": str(tmp_path), "WARPSPEED_PLUGIN_PATH": ""}
    assert run_python(code, env=env) == "['p2'] [2]"


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="Python has its GIL")
def test_it_leaves_the_gil_off():
    assert run_python("import sys; print(sys._is_gil_enabled())") == "False"


def test_it_needs_only_numpy_and_starts_no_gpu():
    code = """
        import sys
        ws.join([1], [1])
        others = {"pandas", "polars", "pyarrow", "torch"} & set(sys.modules)
        print(others, "libcuda" in open("/proc/self/maps").read())
    """
    assert run_python(code) == "set() False"

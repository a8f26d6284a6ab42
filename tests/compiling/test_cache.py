"""Compiling kernels, and their cache on disk."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from tests.helpers.processes import python


@pytest.fixture
def two_kernels(tmp_path):
    head = "from mec_env._compiling import entry, kernel\n"
    (tmp_path / "inner.py").write_text(head + "@kernel\ndef cost(): return 1\n")
    (tmp_path / "door.py").write_text("from inner import cost\n")
    (tmp_path / "outer.py").write_text(
        head + "from door import cost\n@entry\ndef solve(): return cost()\n"
        "@entry\ndef again(): return cost()\n"
    )
    return tmp_path


def solved(folder, before="", **variables):
    """The entry's value in a new process, and whether it came from the cache."""
    code = f"{before}\nimport outer; print(outer.solve(), len(outer.solve.stats.cache_hits))"
    # Root ignores a folder's permissions, unless it gives up the right to.
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*as_a_user, sys.executable, "-W", "error", "-c", code]
    variables = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "home"} | variables
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.stderr == ""
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("named", ["", "named"], ids=["beside", "NUMBA_CACHE_DIR"])
def test_a_read_only_cache_is_read(two_kernels, named):
    assert solved(two_kernels, NUMBA_CACHE_DIR=named) == "1 0"
    (two_kernels / (named or "__pycache__")).chmod(0o555)
    refused = f"import os; assert not os.access('{named or '__pycache__'}', os.W_OK)"
    assert solved(two_kernels, refused, NUMBA_CACHE_DIR=named) == "1 1"


@pytest.mark.slow
def test_what_a_read_only_install_lacks_goes_to_the_users_folder(two_kernels):
    (two_kernels / "__pycache__").mkdir(0o555)
    assert [solved(two_kernels) for _ in range(2)] == ["1 0", "1 1"]
    assert [path.parent.name for path in two_kernels.rglob("*.nbc")] == ["mec-hetnet"]


def test_kernels_compile_where_no_cache_can_be_written(two_kernels):
    two_kernels.chmod(0o555)
    assert solved(two_kernels, NUMBA_CACHE_DIR="named") == "1 0"
    assert len(list(two_kernels.iterdir())) == 3


@pytest.mark.slow
def test_a_damaged_file_is_compiled_anew_and_mended(two_kernels):
    solved(two_kernels)
    [path] = two_kernels.rglob("*.nbc")
    whole = path.read_bytes()
    for damaged in (b"", whole[:-9], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]):
        path.write_bytes(damaged)
        assert solved(two_kernels) == "1 0"
    assert solved(two_kernels) == "1 1"


@pytest.mark.slow
def test_a_failed_write_leaves_nothing_and_only_the_compile_command_minds(two_kernels):
    code = """if True:
        import resource, sys
        from baselines._cli import compile, main
        sys.dont_write_bytecode = True
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))  # As on a full disk.
        import outer
        compile.everything = lambda: {"solve": outer.solve}
        sys.stderr = sys.stdout
        try:
            main(["compile"])
        except SystemExit as stop:
            print(stop.code)
    """
    *message, status, result = solved(two_kernels, code).splitlines()
    assert "could not be saved" in message[0] and "File too large" in " ".join(message)
    assert (status, result) == ("2", "1 0")
    assert {path.suffix for path in two_kernels.glob("__pycache__/*")} <= {".lock"}


@pytest.mark.slow
def test_locks_that_are_never_released_are_waited_for_once(two_kernels):
    code = """if True:
        import outer
        from mec_env._compiling import once
        once._patience_s = 0.2
        outer.again()
        print(once._patience_s)
    """
    folder = two_kernels / "__pycache__"
    with FileLock(folder / "again.lock"), FileLock(folder / "solve.lock"):
        assert solved(two_kernels, code) == "0\n1 0"
        assert solved(two_kernels) == "1 1"


@pytest.mark.slow
def test_everything_runs_alike_without_the_compiler():
    code = """
        import gymnasium as gym, numpy as np
        import baselines, mec_env
        from baselines.benchmark._playing.submissions import entrants_of
        scenario = mec_env.Scenario.load("small", time_weight={"choice": [0, 0.5, 0.9999, 1]})
        for name in [name for name in gym.registry if name.startswith("MEC")]:
            env = gym.make(name, scenario=scenario, shadowing_db=4)
            env.reset(seed=0)
            print(*(env.step(np.ones(env.action_space.shape, int))[1] for _ in range(6)))
        names = [name for name in baselines.NAMES if name not in ("search", "learned")]
        values = scenario.sample(1).to_dict()
        dark = mec_env.Instance(**values | {"gain": values["gain"] * [0, 1]})
        for policy in entrants_of([*names, "search:moves=200"]).values():
            for one in (scenario.sample(0), dark):
                print(mec_env.evaluate(one, policy.decide(one)).overhead)
        print(baselines.lower_bound(dark))
    """
    slow, fast = (python(code, env=os.environ | {"NUMBA_DISABLE_JIT": flag}) for flag in "10")
    assert list(map(float, slow.split())) == pytest.approx(list(map(float, fast.split())), rel=1e-5)


@pytest.mark.slow
def test_a_terminal_is_told_of_compiling_once_and_a_pipe_never(two_kernels):
    def errors(stream):
        code = "import outer; outer.solve(); outer.again()"
        return subprocess.run([sys.executable, "-c", code], cwd=two_kernels, stderr=stream).stderr

    reader, terminal = os.openpty()
    errors(terminal)
    errors(terminal)  # From the cache.
    os.write(terminal, b"end")
    shown = os.read(reader, 999)
    assert shown.count(b"happens once") == shown.count(b"outer") == 1
    shutil.rmtree(two_kernels / "__pycache__")
    assert errors(subprocess.PIPE) == b""


@pytest.mark.slow
def test_processes_on_a_cold_cache_compile_an_entry_once_between_them(two_kernels):
    code = """
        import outer, pathlib, os, time
        pathlib.Path(f"{os.getpid()}.ready").touch()
        while len(list(pathlib.Path().glob("*.ready"))) < 3:
            time.sleep(0.01)
        print(outer.solve(), len(outer.solve.stats.cache_hits))
    """
    with ThreadPoolExecutor(3) as pool:
        outputs = pool.map(lambda _: python(code, cwd=two_kernels), range(3))
    assert sorted(outputs) == ["1 0\n", "1 1\n", "1 1\n"]


@pytest.mark.slow
def test_the_compile_command_leaves_no_entry_out_and_a_second_compiles_nothing():
    code = """
        import importlib, pkgutil, baselines, mec_env
        from baselines._cli import main
        from mec_env._compiling.once import ENTRIES
        main(["compile"])
        for package in (mec_env, baselines):
            for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
                importlib.import_module(found.name)
        print(len(ENTRIES) > 50, [one.py_func.__name__ for one in ENTRIES if not one.signatures])
        print([one.__name__ for one in ENTRIES if one.stats.cache_misses])
    """
    python(code)
    assert python(code).endswith("True []\n[]\n")


@pytest.mark.slow
def test_a_numba_without_a_private_part_gives_the_same_numbers(tmp_path):
    code = """
        from numba.core.cpu import CPUTargetOptions
        [owner] = [kind for kind in CPUTargetOptions.__mro__ if "no_cfunc_wrapper" in vars(kind)]
        {}
        from mec_env import Scenario
        print(Scenario.load("small").sample(0).gain.sum())
    """
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    hidden = python(code.format("del owner.no_cfunc_wrapper"), env=variables)
    assert hidden == python(code.format(""))

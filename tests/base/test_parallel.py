import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bensonqc.base.options import Options
from bensonqc.base.parallel import executor_for

UNGUARDED_SCRIPT = """
from bensonqc.base.options import Options
from bensonqc.base.parallel import executor_for

print("started")
with executor_for(Options(workers=2)) as executor:
    print(list(executor.map(abs, [-1, -2, -3])))
"""


def test_one_worker_needs_no_executor():
    with executor_for(Options()) as executor:
        assert executor is None


def test_the_users_executor_is_left_open():
    with ThreadPoolExecutor(1) as own:
        with executor_for(Options(executor=own)) as executor:
            assert executor is own
        assert own.submit(abs, -1).result() == 1


def test_leaving_the_block_ends_a_running_task():
    with executor_for(Options(workers=2)) as executor:
        assert executor.submit(os.getpid).result() != os.getpid()
        endless = executor.submit(time.sleep, 1000)
        while not endless.running():
            time.sleep(0.01)
    assert endless.exception(timeout=60) is not None


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("started\n[1, 2, 3]\n", "")

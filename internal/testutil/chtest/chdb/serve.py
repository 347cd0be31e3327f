"""usage: serve.py LIBCHDB CONFIG DATA_FOLDER

Runs ClickHouse's engine as a server until it is killed. Only the library's command-line entry,
which is clickhouse-local, can listen.
"""

import ctypes
import os
import sys

library, config, data = sys.argv[1:]
listen_for_ever = """
    SYSTEM START LISTEN HTTP;
    SYSTEM START LISTEN TCP;
    SELECT sleepEachRow(1) FROM system.numbers SETTINGS max_block_size = 1 FORMAT Null"""
words = ["clickhouse", f"--config-file={config}", f"--path={data}", "--log-level=warning", f"--query={listen_for_ever}"]

# Unless it is interactive, which takes a terminal, the engine ends when a connection fails, as on a wrong password.
_, terminal = os.openpty()
os.dup2(terminal, sys.stdin.fileno())
words += ["--interactive", "--progress=off", "--progress-table=off", "--disable_suggestion"]

engine = ctypes.CDLL(library)
engine.chdb_set_signal_handlers_enabled(0)
engine.chdb_query_cmdline.restype = ctypes.c_void_p
engine.chdb_result_error.restype = ctypes.c_char_p
engine.chdb_result_error.argtypes = [ctypes.c_void_p]
result = engine.chdb_query_cmdline(len(words), (ctypes.c_char_p * len(words))(*(word.encode() for word in words)))
error = engine.chdb_result_error(result)
sys.exit(error.decode() if error else 0)

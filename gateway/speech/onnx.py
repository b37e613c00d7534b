"""Loading ONNX models so that they share the machine with live calls."""

from pathlib import Path

import onnxruntime

from gateway.errors import SetupError


def open_session(path: Path, *, arena: bool = False) -> onnxruntime.InferenceSession:
    """It runs on the calling thread alone. By default it would take every core and spin between runs.

    An `arena` keeps what the largest input took. Without one, large inputs of many sizes fragment the heap.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_cpu_mem_arena = arena
    options.enable_mem_pattern = not arena  # or the arena would hold a block for each length of input
    options.log_severity_level = 3
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors have no common base
        raise SetupError(f"{path}: cannot be loaded: {error}. Delete its folder to fetch it again.") from error

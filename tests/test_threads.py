import sys

COUNT = """
import os
os.environ |= {"LOKY_MAX_CPU_COUNT": "1", "OMP_NUM_THREADS": "4", "OPENBLAS_NUM_THREADS": "4"}
import numpy, threadpoolctl
from strainkit import Abic
print({each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"})
"""


def test_blas_is_held_to_a_quota_of_one_core(program):
    """joblib reads its own variable as it reads a container's quota."""
    assert program(sys.executable, "-c", COUNT).strip() == "{1}"

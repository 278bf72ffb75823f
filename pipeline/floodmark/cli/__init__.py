"""The command line: a thin shell over the jobs, which it imports only when they run."""

import os

# OpenBLAS's threads spin while they wait. On a busy machine, as one running a flood model is, that
# makes kriging's many small solves several times slower. It must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# MOVED
from latentr2._reproduction.simulation.kernel import load_kernel, run_kernel  # noqa: F401
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS  # noqa: F401

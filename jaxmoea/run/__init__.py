"""Running algorithms: one run, batches of runs on every device, ask and tell, and polishing."""

from jaxmoea.run.minimize import minimize
from jaxmoea.run.optimizer import Optimizer
from jaxmoea.run.polish import polish

__all__ = ["Optimizer", "minimize", "polish"]

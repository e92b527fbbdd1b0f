"""Models from a JAX step for one particle. Importing this turns on JAX's double precision."""

import jax

from nudgepf_jax.model import model_from_step

jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]
# Each result is needed at once, so handing the work to another thread only adds delay.
jax.config.update("jax_cpu_enable_async_dispatch", False)  # type: ignore[no-untyped-call]

__all__ = ["model_from_step"]

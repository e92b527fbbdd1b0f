/* The whole kernel. Each instruction set's file defines KERNEL, LANES and TARGET, then
 * includes this. Each header builds on those before it. */
#include "lanes.h"
#include "equations.h"
#include "solver.h"
#include "forward.h"
#include "adjoint.h"

const Kernel KERNEL = {LANES, advance_group, pull_back_group};

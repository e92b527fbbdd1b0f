/* For any processor: the compiler maps two lanes to SSE2, to NEON or to scalar code. */
#define KERNEL kernel_portable
#define LANES 2
#define TARGET
#include "kernel.h"

#ifdef __x86_64__
#define KERNEL kernel_avx2
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#include "kernel.h"
#endif

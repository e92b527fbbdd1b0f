#ifdef __x86_64__
#define KERNEL kernel_avx512
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#include "kernel.h"
#endif

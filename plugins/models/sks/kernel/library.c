/* What binding.py calls. It has checked every array's shape and layout by then. */
#include <string.h>

#include "sks.h"

#define EXPORT __attribute__((visibility("default")))

#ifdef __x86_64__
#include <cpuid.h>

/* Whether the processor has FMA and these features, and the system saves these registers.
 * __builtin_cpu_supports would be shorter, but not every toolchain's runtime fills it in. */
static int can_run(unsigned features, unsigned registers) {
    unsigned a, b, c, d, basics = bit_OSXSAVE | bit_AVX | bit_FMA;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basics) != basics) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || (b & features) != features) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & registers) == registers;
}

enum { YMM_REGISTERS = 0x06, ZMM_REGISTERS = 0xe6 };
#endif

/* The kernel of that name, or NULL if this processor cannot run it. */
EXPORT const Kernel *sks_kernel(const char *name) {
#ifdef __x86_64__
    if (!strcmp(name, "avx512") && can_run(bit_AVX2 | bit_AVX512F | bit_AVX512DQ, ZMM_REGISTERS))
        return &kernel_avx512;
    if (!strcmp(name, "avx2") && can_run(bit_AVX2, YMM_REGISTERS)) return &kernel_avx2;
#endif
    return strcmp(name, "portable") ? NULL : &kernel_portable;
}

EXPORT int sks_lanes(const Kernel *kernel) { return kernel->lanes; }

static ptrdiff_t groups(const Kernel *kernel, ptrdiff_t particles) {
    return (particles + kernel->lanes - 1) / kernel->lanes;
}

EXPORT int sks_advance(const Kernel *kernel, int threads, const Scheme *scheme,
                       ptrdiff_t particles, ptrdiff_t steps, const double *start,
                       const double *noise, double *end, double *tape) {
    Batch batch = {.scheme = scheme, .particles = particles, .steps = steps, .tape = tape,
                   .start = start, .noise = noise, .end = end};
    return run_groups(kernel->advance, &batch, groups(kernel, particles), threads);
}

EXPORT int sks_pull_back(const Kernel *kernel, int threads, const Scheme *scheme,
                         const Sensors *sensors, ptrdiff_t particles, ptrdiff_t steps,
                         ptrdiff_t sweeps, double *tape, const double *cotangents,
                         double *gradients, double *carried) {
    Batch batch = {.scheme = scheme, .particles = particles, .steps = steps, .tape = tape,
                   .sensors = sensors, .sweeps = sweeps, .cotangents = cotangents,
                   .gradients = gradients, .carried = carried};
    return run_groups(kernel->pull_back, &batch, groups(kernel, particles), threads);
}

EXPORT void sks_observe(const Scheme *scheme, const Sensors *sensors, ptrdiff_t particles,
                        const double *state, double *observed) {
    ptrdiff_t size = 2 * scheme->cells;
    for (ptrdiff_t particle = 0; particle < particles; particle++, state += size)
        for (ptrdiff_t k = 0; k < sensors->count; k++) {
            ptrdiff_t i = 2 * sensors->cell[k];
            double s = sensors->offset[k];
            *observed++ = (1 - s) * (1 - 2 * s) * state[i] + 4 * s * (1 - s) * state[i + 1] +
                          s * (2 * s - 1) * state[i + 2 < size ? i + 2 : 0];
        }
}

/* What the kernel's parts share. binding.py mirrors Scheme and Sensors. */
#ifndef SKS_H
#define SKS_H

#include <stddef.h>

/* The discrete equations' weights; equations.h says what each multiplies. */
typedef struct {
    ptrdiff_t cells; /* at least 2 */
    double mass, bending, penalty, diffusion, advection, noise;
} Scheme;

typedef struct {
    ptrdiff_t count;
    const ptrdiff_t *cell;
    const double *offset; /* within the cell, from 0 to 1 */
} Sensors;

/* One call's arrays, all C-contiguous. A group is as many particles as a vector has lanes. */
typedef struct {
    const Scheme *scheme;
    ptrdiff_t particles, steps;
    double *tape; /* (groups, steps, 2 cells, lanes): each step's midpoint; NULL to keep none */

    const double *start; /* (particles, 2 cells) */
    const double *noise; /* (particles, steps, cells) */
    double *end;         /* (particles, 2 cells) */

    const Sensors *sensors;
    ptrdiff_t sweeps;
    const double *cotangents; /* (particles, sweeps, sensors) */
    double *gradients;        /* (particles, sweeps, steps, cells) */
    /* (particles, sweeps, 2 cells), or NULL. It takes the sensors' place: cotangents of the end's
     * Bernstein coefficients, which are overwritten with those of the start's. */
    double *carried;
} Batch;

/* Work on one group. Returns nonzero if memory ran out. */
typedef int Task(const Batch *batch, ptrdiff_t group);

typedef struct {
    int lanes;
    Task *advance, *pull_back;
} Kernel;

extern const Kernel kernel_avx512, kernel_avx2, kernel_portable;

/* Do the task for every group, on up to `threads` threads. Nonzero if any task returned so. */
int run_groups(Task *task, const Batch *batch, ptrdiff_t groups, int threads);

/* This thread's own memory, aligned for any vector and kept between calls; NULL if none. */
void *scratch(size_t bytes);

#endif

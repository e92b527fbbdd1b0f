/* The adjoint of a window.
 *
 * With J the Jacobian at a step's midpoint, a cotangent g of the step's end gives p = J^-T g.
 * The noise then gets 2 B^T p, and the step's start gets 4 M p - g. The tape holds midpoints
 * alone: factoring again, in cache, costs no more than fetching stored factors would.
 */

typedef struct {
    vec *midpoint;   /* with a halo */
    vec *cotangents; /* blocks of sweeps, interleaved within each block */
    vec *band;       /* one block's */
    vec *gradients;  /* (sweeps in a block, cells) */
    vec *readings;   /* one sweep's cotangents of the sensors */
    Factors factors;
} Sweeper;

/* The first sweep goes alone, with the factorisation. The rest share the factors' loads. */
INLINE int block_size(ptrdiff_t sweep, ptrdiff_t sweeps) {
    return sweep > 0 && sweep + MOST_SIDES <= sweeps ? MOST_SIDES : 1;
}

/* Add the adjoint of reading the sensors to g, whose entries are `stride` apart. */
INLINE void seed(const Sensors *sensors, const vec *readings, vec *g, ptrdiff_t size, int stride) {
    for (ptrdiff_t k = 0; k < sensors->count; k++) {
        ptrdiff_t i = 2 * sensors->cell[k];
        double s = sensors->offset[k];
        g[stride * i] += (1 - s) * (1 - s) * readings[k];
        g[stride * (i + 1)] += 2 * s * (1 - s) * readings[k];
        g[stride * (i + 2 < size ? i + 2 : 0)] += s * s * readings[k];
    }
}

OUTLINE void seed_sweeps(const Batch *batch, ptrdiff_t group, const Sweeper *sweeper) {
    ptrdiff_t size = 2 * batch->scheme->cells, sweeps = batch->sweeps;
    ptrdiff_t width = batch->sensors->count;
    memset(sweeper->cotangents, 0, sweeps * size * sizeof(vec));
    for (ptrdiff_t sweep = 0, count; sweep < sweeps; sweep += count) {
        count = block_size(sweep, sweeps);
        for (int r = 0; r < count; r++) {
            const double *rows = batch->cotangents + (group * LANES * sweeps + sweep + r) * width;
            gather(sweeper->readings, rows, sweeps * width, filled_lanes(batch, group), width);
            seed(batch->sensors, sweeper->readings, sweeper->cotangents + sweep * size + r, size,
                 (int)count);
        }
    }
}

/* Move the carried cotangents into their blocks, or out. A block's band serves as the go-between. */
OUTLINE void carry_sweeps(const Batch *batch, ptrdiff_t group, const Sweeper *sweeper, int inward) {
    ptrdiff_t size = 2 * batch->scheme->cells, sweeps = batch->sweeps;
    int filled = filled_lanes(batch, group);
    for (ptrdiff_t sweep = 0, count; sweep < sweeps; sweep += count) {
        count = block_size(sweep, sweeps);
        for (int r = 0; r < count; r++) {
            double *rows = batch->carried + (group * LANES * sweeps + sweep + r) * size;
            vec *g = sweeper->cotangents + sweep * size + r, *plain = sweeper->band;
            if (inward) {
                gather(plain, rows, sweeps * size, filled, size);
                for (ptrdiff_t i = 0; i < size; i++) g[count * i] = plain[i];
            } else {
                for (ptrdiff_t i = 0; i < size; i++) plain[i] = g[count * i];
                scatter(plain, rows, sweeps * size, filled, size);
            }
        }
    }
}

/* Where one step's gradients go: a row for each lane and each sweep of a block. */
typedef struct {
    double *rows;
    ptrdiff_t sweep_stride, lane_stride;
    int filled;
} Output;

/* The rows are cold in the cache. Each cell asks for a little of them, ahead of the writing. */
INLINE void prefetch_rows(Output out, ptrdiff_t cell, int count) {
    ptrdiff_t lane = cell & 7; /* a cache line holds 8 cells of one row */
    if (lane >= out.filled) return;
    const double *row = out.rows + lane * out.lane_stride + (cell - lane);
    UNROLLED for (int r = 0; r < count; r++) __builtin_prefetch(row + r * out.sweep_stride, 1, 2);
}

/* Finish a block's solve, write the noise's gradients, and take g to the start of the step. */
INLINE void step_back(Scheme s, const Sweeper *sweeper, vec *g, Output out, int count) {
    const vec *band = sweeper->band, *spikes = sweeper->factors.spikes;
    vec *gradients = sweeper->gradients;
    ptrdiff_t size = 2 * s.cells;
    Weights weights[MOST_SIDES];
    vec before[MOST_SIDES], last_middle[MOST_SIDES], left[MOST_SIDES];
    UNROLLED for (int r = 0; r < count; r++) {
        weights[r] = solve_border(&sweeper->factors, g + r, band + r, count);
        before[r] = weights[r].of[1], last_middle[r] = weights[r].of[2];
        left[r] = with_border(band[r], spikes, &weights[r]);
    }
    for (ptrdiff_t j = 0; j < s.cells; j++) {
        ptrdiff_t i = 2 * j, next = i + 2 < size ? i + 2 : 0;
        vec inside[BORDER], beyond[BORDER];
        UNROLLED for (int b = 0; b < BORDER; b++)
            inside[b] = spikes[BORDER * (i + 1) + b], beyond[b] = spikes[BORDER * next + b];
        prefetch_rows(out, j, count);
        UNROLLED for (int r = 0; r < count; r++) {
            vec middle = with_border(band[count * (i + 1) + r], inside, &weights[r]);
            vec right = with_border(band[count * next + r], beyond, &weights[r]);
            vec *at_vertex = g + count * i + r, *at_middle = at_vertex + count;
            vec mass = vertex_mass(before[r], last_middle[r], left[r], middle, right);
            *at_vertex = (2 * s.mass) * mass - *at_vertex;
            *at_middle = (2 * s.mass) * middle_mass(left[r], middle, right) - *at_middle;
            gradients[r * s.cells + j] = (2 * s.noise) * (left[r] + middle + right);
            before[r] = left[r], last_middle[r] = middle, left[r] = right;
        }
    }
    for (int r = 0; r < count; r++)
        scatter(gradients + r * s.cells, out.rows + r * out.sweep_stride, out.lane_stride,
                out.filled, s.cells);
}

OUTLINE void first_sweep(Scheme s, Sweeper *sweeper, vec *g, Output out) {
    factor_and_solve(&sweeper->factors, s, sweeper->midpoint, 1, g, sweeper->band);
    step_back(s, sweeper, g, out, 1);
}

OUTLINE void single_sweep(Scheme s, const Sweeper *sweeper, vec *g, Output out) {
    solve_band(&sweeper->factors, g, sweeper->band, 1);
    step_back(s, sweeper, g, out, 1);
}

OUTLINE void block_of_sweeps(Scheme s, const Sweeper *sweeper, vec *g, Output out) {
    solve_band(&sweeper->factors, g, sweeper->band, MOST_SIDES);
    step_back(s, sweeper, g, out, MOST_SIDES);
}

static TARGET int pull_back_group(const Batch *batch, ptrdiff_t group) {
    const Scheme *s = batch->scheme;
    ptrdiff_t cells = s->cells, size = 2 * cells, steps = batch->steps, sweeps = batch->sweeps;
    ptrdiff_t sensors = batch->sensors->count, window = steps * cells;
    int filled = filled_lanes(batch, group);

    ptrdiff_t per_unknown = 1 + sweeps + MOST_SIDES + FACTORS_PER_UNKNOWN;
    vec *memory =
        scratch(sizeof(vec) * (per_unknown * size + 2 * HALO + MOST_SIDES * cells + sensors));
    if (!memory) return 1;
    Sweeper sweeper;
    sweeper.midpoint = take(&memory, size + 2 * HALO) + HALO;
    sweeper.cotangents = take(&memory, sweeps * size);
    sweeper.band = take(&memory, MOST_SIDES * size);
    sweeper.gradients = take(&memory, MOST_SIDES * cells);
    sweeper.readings = take(&memory, sensors);
    place_factors(&sweeper.factors, s, &memory);

    if (batch->carried) carry_sweeps(batch, group, &sweeper, 1);
    else seed_sweeps(batch, group, &sweeper);
    for (ptrdiff_t step = steps - 1; step >= 0; step--) {
        memcpy(sweeper.midpoint, batch->tape + (group * steps + step) * size * LANES,
               size * sizeof(vec));
        fill_halo(sweeper.midpoint, size);
        double *rows = batch->gradients + group * LANES * sweeps * window + step * cells;
        for (ptrdiff_t sweep = 0, count; sweep < sweeps; sweep += count) {
            vec *g = sweeper.cotangents + sweep * size;
            count = block_size(sweep, sweeps);
            Output out = {rows + sweep * window, window, sweeps * window, filled};
            if (sweep == 0) first_sweep(*s, &sweeper, g, out);
            else if (count == 1) single_sweep(*s, &sweeper, g, out);
            else block_of_sweeps(*s, &sweeper, g, out);
        }
    }
    if (batch->carried) carry_sweeps(batch, group, &sweeper, 0);
    return 0;
}

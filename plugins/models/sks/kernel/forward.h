/* Time steps, by Newton's method. */

enum { MOST_NEWTON_ITERATIONS = 40 };
static const double TOLERANCE = 1e-12; /* on the estimated error, relative, in the 2-norm */
static const double QUICK_RATE = 0.1;

typedef struct {
    vec *state;    /* nodal values */
    vec *noise;    /* one step's */
    vec *midpoint; /* the iterate, with a halo */
    vec *load, *residual, *band;
    Factors factors;
} Stepper;

/* Take the state as the first guess, and form the right-hand side. Returns the guess's norm^2. */
OUTLINE vec begin_step(Scheme s, const Stepper *stepper) {
    vec *state = stepper->state, *w = stepper->midpoint, *load = stepper->load;
    const vec *noise = stepper->noise;
    ptrdiff_t size = 2 * s.cells;
    vec before = state[size - 2], last_kick = s.noise * noise[s.cells - 1], norm = ZERO;
    vec last_middle = middle_coefficient(before, state[size - 1], state[0]);
    state[size] = state[0];
    for (ptrdiff_t j = 0; j < s.cells; j++) {
        vec left = state[2 * j], right = state[2 * j + 2], kick = s.noise * noise[j];
        vec middle = middle_coefficient(left, state[2 * j + 1], right);
        vec mass = vertex_mass(before, last_middle, left, middle, right);
        w[2 * j] = left, w[2 * j + 1] = middle;
        load[2 * j] = (last_kick + kick) + s.mass * mass;
        load[2 * j + 1] = kick + s.mass * middle_mass(left, middle, right);
        norm += left * left + middle * middle;
        before = left, last_middle = middle, last_kick = kick;
    }
    fill_halo(w, size);
    return norm;
}

OUTLINE void find_residual(Scheme s, const Stepper *stepper) {
    const vec *w = stepper->midpoint, *load = stepper->load;
    vec *residual = stepper->residual;
    Walk walk = start_walk(&s, w);
    for (ptrdiff_t i = 0; i < 2 * s.cells; i += 2) {
        vec sides[2];
        walk_on(&s, &walk, w + i, sides);
        residual[i] = load[i] - sides[0];
        residual[i + 1] = load[i + 1] - sides[1];
    }
}

OUTLINE void newton_solve(Scheme s, Stepper *stepper) {
    factor_and_solve(&stepper->factors, s, stepper->midpoint, 0, stepper->residual, stepper->band);
}

OUTLINE void chord_solve(const Stepper *stepper) {
    solve_band(&stepper->factors, stepper->residual, stepper->band, 1);
}

/* Finish the solve and correct the active lanes. Returns the correction's norm^2. */
OUTLINE vec correct(const Stepper *stepper, ptrdiff_t size, mask active) {
    const vec *band = stepper->band, *spikes = stepper->factors.spikes;
    vec *w = stepper->midpoint, norms[2] = {0};
    Weights weights = solve_border(&stepper->factors, stepper->residual, band, 1);
    for (ptrdiff_t cell = 0; cell < size; cell += 2)
        UNROLLED for (int k = 0; k < 2; k++) {
            ptrdiff_t i = cell + k;
            vec change = with_border(band[i], spikes + BORDER * i, &weights);
            norms[k] += change * change;
            w[i] = choose(active, w[i] + change, w[i]);
        }
    fill_halo(w, size);
    return norms[0] + norms[1];
}

/* Each lane's own history. Sizes are squared 2-norms. */
typedef struct {
    mask open, converged; /* an open lane has neither converged nor blown up */
    mask quick;           /* its last correction was far smaller than the one before */
    vec change, allowed;
} Progress;

/* Correct some of the lanes, and judge them. */
INLINE void iterate(const Scheme *s, Stepper *stepper, Progress *p, mask lanes, int refactor) {
    find_residual(*s, stepper);
    if (refactor) newton_solve(*s, stepper);
    else chord_solve(stepper);
    vec change = correct(stepper, 2 * s->cells, lanes), rate = change / p->change;
    /* The error that is left is about the change times the rate of convergence. */
    vec error = choose((mask)(rate < 1), change * rate, change);
    mask converged = lanes & (mask)(error <= p->allowed);
    p->converged |= converged;
    p->open &= ~converged & (~lanes | (mask)(change < INFINITY));
    p->quick = (p->quick & ~lanes) | (lanes & (mask)(rate < QUICK_RATE * QUICK_RATE));
    p->change = choose(lanes, change, p->change);
}

/* Find the midpoint. It is NaN in the lanes that fail.
 *
 * Two Newton iterations come first. A lane then reuses their factors for as long as it converges
 * quickly, which is nearly always to the end. Any other waits, unchanged, for more of Newton.
 * So what a lane does depends on its own history alone.
 */
INLINE void find_midpoint(const Scheme *s, Stepper *stepper) {
    vec norm = begin_step(*s, stepper);
    Progress p = {.open = (mask)(norm < INFINITY), .allowed = TOLERANCE * TOLERANCE * norm};
    iterate(s, stepper, &p, p.open, 1);
    p.allowed += TOLERANCE * TOLERANCE * p.change; /* the state may have been zero */
    for (int newtons = 1; newtons < MOST_NEWTON_ITERATIONS && any(p.open); newtons++) {
        iterate(s, stepper, &p, p.open, 1);
        while (newtons == 1 && any(p.open & p.quick)) iterate(s, stepper, &p, p.open & p.quick, 0);
    }
    if (any(~p.converged))
        for (ptrdiff_t i = -HALO; i < 2 * s->cells + HALO; i++)
            stepper->midpoint[i] = choose(p.converged, stepper->midpoint[i], splat(NAN));
}

OUTLINE void end_step(const Stepper *stepper, ptrdiff_t size) {
    const vec *w = stepper->midpoint;
    vec *state = stepper->state;
    for (ptrdiff_t i = 0; i < size; i += 2) {
        vec centre = centre_value(w[i], w[i + 1], w[i + 2]);
        state[i] = 2 * w[i] - state[i];
        state[i + 1] = 2 * centre - state[i + 1];
    }
}

static TARGET int advance_group(const Batch *batch, ptrdiff_t group) {
    const Scheme *s = batch->scheme;
    ptrdiff_t cells = s->cells, size = 2 * cells, steps = batch->steps, first = group * LANES;
    int filled = filled_lanes(batch, group);

    vec *memory = scratch(sizeof(vec) * ((5 + FACTORS_PER_UNKNOWN) * size + cells + 2 * HALO + 1));
    if (!memory) return 1;
    Stepper stepper;
    stepper.state = take(&memory, size + 1);
    stepper.noise = take(&memory, cells);
    stepper.midpoint = take(&memory, size + 2 * HALO) + HALO;
    stepper.load = take(&memory, size);
    stepper.residual = take(&memory, size);
    stepper.band = take(&memory, size);
    place_factors(&stepper.factors, s, &memory);

    gather(stepper.state, batch->start + first * size, size, filled, size);
    for (ptrdiff_t step = 0; step < steps; step++) {
        const double *noise = batch->noise + (first * steps + step) * cells;
        gather(stepper.noise, noise, steps * cells, filled, cells);
        find_midpoint(s, &stepper);
        if (batch->tape)
            memcpy(batch->tape + (group * steps + step) * size * LANES, stepper.midpoint,
                   size * sizeof(vec));
        end_step(&stepper, size);
    }
    scatter(stepper.state, batch->end + first * size, size, filled, size);
    return 0;
}

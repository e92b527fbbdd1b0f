/* Linear solves with the periodic band matrix of equations.h.
 *
 * The last three unknowns are the border. Holding them fixed cuts the ring, and leaves a plain
 * band, which is factored as L U without pivoting: its symmetric part is positive definite
 * unless the step is far too long. A solution is the band's with the border at zero, plus three
 * spikes (the band's responses to each border unknown), weighted to meet the border's equations.
 */

enum { BORDER = 3 };

typedef struct {
    vec scale, near, far; /* 1/pivot, and L's first and second subdiagonals over the pivot */
} Lower;

typedef struct {
    vec near, far, farthest; /* U has a unit diagonal */
} Upper;

typedef struct {
    ptrdiff_t inner; /* unknowns before the border */
    double outer;    /* the constant third diagonal */
    Lower *lower;
    Upper *upper;
    vec *spikes; /* (unknowns, BORDER) */
    Row border[BORDER];
    vec inverse[BORDER][BORDER]; /* of the Schur complement */
} Factors;

enum { FACTORS_PER_UNKNOWN = 3 + 3 + BORDER };

INLINE void place_factors(Factors *f, const Scheme *s, vec **memory) {
    ptrdiff_t size = 2 * s->cells;
    f->inner = size - BORDER;
    f->outer = linear_entry(s, VERTEX, 3);
    f->lower = (Lower *)take(memory, 3 * size);
    f->upper = (Upper *)take(memory, 3 * size);
    f->spikes = take(memory, BORDER * size);
}

/* The three values that a substitution found last. */
typedef struct {
    vec near, far, farthest;
} Recent;

INLINE vec push(Recent *recent, vec value) {
    *recent = (Recent){value, recent->near, recent->far};
    return value;
}

INLINE vec substitute_down(Recent *z, Lower l, double outer, vec rhs) {
    return push(z, l.scale * (rhs - outer * z->farthest) - l.far * z->far - l.near * z->near);
}

INLINE vec substitute_up(Recent *x, Upper u, vec rhs) {
    return push(x, rhs - u.farthest * x->farthest - u.far * x->far - u.near * x->near);
}

INLINE vec unit(int i, int j) { return splat(i == j); }

/* The state of an elimination on its way down the band. */
typedef struct {
    Upper above[3];      /* the last three rows of U, the nearest first */
    vec scale, coupling; /* the last row's 1/pivot, and its superdiagonal before scaling */
    Recent spikes[BORDER];
} Front;

INLINE Front start_front(void) {
    Front front = {0};
    /* The ring puts the border just before the first row. */
    UNROLLED for (int b = 0; b < BORDER; b++)
        front.spikes[b] = (Recent){unit(b, 2), unit(b, 1), unit(b, 0)};
    return front;
}

/* Factor row i, and take the spikes down through it. */
INLINE Lower eliminate(const Factors *f, Front *front, Row row, ptrdiff_t i) {
    Upper u1 = front->above[0], u2 = front->above[1], u3 = front->above[2];
    double outer = f->outer;
    vec far = row.at[1] - outer * u3.near;
    vec near = row.at[2] - outer * u3.far - far * u2.near;
    /* Grouped so that one multiply-add is all that stands between two divisions. */
    vec pivot = row.at[3] - outer * u3.farthest - far * u2.far -
                (near * front->coupling) * front->scale;
    vec scale = front->scale = 1 / pivot;
    front->coupling = row.at[4] - far * u2.farthest - near * u1.far;

    Lower l = {scale, near * scale, far * scale};
    Upper u = {front->coupling * scale, (row.at[5] - near * u1.farthest) * scale, outer * scale};
    f->lower[i].scale = l.scale, f->lower[i].near = l.near, f->lower[i].far = l.far;
    f->upper[i].near = u.near, f->upper[i].far = u.far, f->upper[i].farthest = u.farthest;
    front->above[0] = u, front->above[1] = u1, front->above[2] = u2;

    UNROLLED for (int b = 0; b < BORDER; b++) {
        Recent *z = &front->spikes[b];
        f->spikes[BORDER * i + b] =
            push(z, -u.farthest * z->farthest - l.far * z->far - l.near * z->near);
    }
    return l;
}

/* Border row a times a vector whose entries are `stride` apart. */
INLINE vec border_product(const Factors *f, int a, const vec *x, int stride) {
    vec sum = ZERO;
    UNROLLED for (int k = -3; k <= 3; k++) {
        ptrdiff_t i = a + k >= BORDER ? a + k - BORDER : f->inner + a + k;
        if (i < 0) i += f->inner + BORDER;
        sum += f->border[a].at[3 + k] * x[stride * i];
    }
    return sum;
}

OUTLINE void invert_schur_complement(Factors *f) {
    vec m[BORDER][BORDER];
    UNROLLED for (int a = 0; a < BORDER; a++)
        UNROLLED for (int b = 0; b < BORDER; b++)
            m[a][b] = border_product(f, a, f->spikes + b, BORDER);
    /* Gauss-Jordan, in place. */
    UNROLLED for (int p = 0; p < BORDER; p++) {
        vec scale = 1 / m[p][p];
        m[p][p] = splat(1);
        UNROLLED for (int b = 0; b < BORDER; b++) m[p][b] *= scale;
        UNROLLED for (int a = 0; a < BORDER; a++) {
            if (a == p) continue;
            vec multiple = m[a][p];
            m[a][p] = ZERO;
            UNROLLED for (int b = 0; b < BORDER; b++) m[a][b] -= multiple * m[p][b];
        }
    }
    memcpy(f->inverse, m, sizeof m);
}

enum { MOST_SIDES = 3 }; /* right-hand sides at once: more would not fit in registers */

/* Back-substitute `count` interleaved vectors in place, and the spikes too if they are new. */
INLINE void sweep_up(const Factors *f, vec *y, int count, int with_spikes) {
    const Upper *upper = f->upper;
    vec *spikes = f->spikes;
    Recent x[MOST_SIDES] = {0}, spike[BORDER];
    UNROLLED for (int b = 0; b < BORDER; b++) {
        spike[b] = (Recent){unit(b, 0), unit(b, 1), unit(b, 2)};
        UNROLLED for (int r = 0; r < count; r++) y[count * (f->inner + b) + r] = ZERO;
        if (with_spikes)
            UNROLLED for (int a = 0; a < BORDER; a++)
                spikes[BORDER * (f->inner + a) + b] = unit(a, b);
    }
    _Pragma("GCC unroll 3") for (ptrdiff_t i = f->inner - 1; i >= 0; i--) {
        Upper u = {upper[i].near, upper[i].far, upper[i].farthest};
        UNROLLED for (int r = 0; r < count; r++)
            y[count * i + r] = substitute_up(&x[r], u, y[count * i + r]);
        if (with_spikes)
            UNROLLED for (int b = 0; b < BORDER; b++)
                spikes[BORDER * i + b] = substitute_up(&spike[b], u, spikes[BORDER * i + b]);
    }
}

/* Factor the Jacobian at x, or its transpose, and solve the band for one right-hand side.
 * The elimination waits on its divisions, so the substitution comes almost free. */
INLINE void factor_and_solve(Factors *f, Scheme s, const vec *x, int transposed, const vec *rhs,
                             vec *y) {
    Factors local = {.inner = f->inner, .outer = f->outer, .lower = f->lower,
                     .upper = f->upper, .spikes = f->spikes};
    Front front = start_front();
    Recent z = {0};
    /* Whole cells overrun by one row, whose results nothing reads. */
    for (ptrdiff_t i = 0; i < local.inner; i += 2) {
        Row rows[2] = {jacobian_row(&s, x + i, VERTEX, transposed),
                       jacobian_row(&s, x + i + 1, MIDDLE, transposed)};
        UNROLLED for (int k = 0; k < 2; k++) {
            Lower l = eliminate(&local, &front, rows[k], i + k);
            y[i + k] = substitute_down(&z, l, local.outer, rhs[i + k]);
        }
    }
    sweep_up(f, y, 1, 1);
    UNROLLED for (int a = 0; a < BORDER; a++)
        f->border[a] = jacobian_row(&s, x + f->inner + a, (a + 1) & 1, transposed);
    invert_schur_complement(f);
}

/* Solve the band for `count` interleaved right-hand sides, with the factors as they stand. */
INLINE void solve_band(const Factors *f, const vec *rhs, vec *y, int count) {
    const Lower *lower = f->lower;
    double outer = f->outer;
    Recent z[MOST_SIDES] = {0};
    _Pragma("GCC unroll 3") for (ptrdiff_t i = 0, inner = f->inner; i < inner; i++) {
        Lower l = {lower[i].scale, lower[i].near, lower[i].far};
        UNROLLED for (int r = 0; r < count; r++)
            y[count * i + r] = substitute_down(&z[r], l, outer, rhs[count * i + r]);
    }
    sweep_up(f, y, count, 0);
}

typedef struct {
    vec of[BORDER];
} Weights;

/* The border's values, given the band's solution y. */
INLINE Weights solve_border(const Factors *f, const vec *rhs, const vec *y, int stride) {
    Weights weights = {0};
    UNROLLED for (int a = 0; a < BORDER; a++) {
        vec unmet = rhs[stride * (f->inner + a)] - border_product(f, a, y, stride);
        UNROLLED for (int b = 0; b < BORDER; b++) weights.of[b] += f->inverse[b][a] * unmet;
    }
    return weights;
}

/* One entry of the whole solution, from the band's and from that entry's spikes. */
INLINE vec with_border(vec y, const vec spikes[BORDER], const Weights *weights) {
    return y + spikes[0] * weights->of[0] + spikes[1] * weights->of[1] + spikes[2] * weights->of[2];
}

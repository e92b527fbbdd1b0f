/* The discrete equations of one step, and their Jacobian.
 *
 * The unknown is the midpoint w = (u + u')/2, which solves
 *
 *     2 M w + dt [alpha a(w, v) - beta (w_x, v_x) - gamma/2 (w^2, v_x)] = 2 M u + B xi.
 *
 * It is held in the Bernstein basis: left (1 - s)^2 + middle 2s(1 - s) + right s^2 on a cell.
 * Even entries are values at vertices, odd entries are the cells' middle coefficients. Then a
 * second difference is the jump in slope at an even entry, and the curvature at an odd one.
 * So the Jacobian has half-width 3 (nodal values give 4) and its outer diagonals are constant.
 */

enum { HALO = 4 }; /* periodic copies at either end of an array of coefficients */

INLINE void fill_halo(vec *x, ptrdiff_t size) {
    for (int i = 0; i < HALO; i++) {
        x[size + i] = x[i];
        x[-1 - i] = x[size - 1 - i];
    }
}

INLINE vec middle_coefficient(vec left, vec centre, vec right) {
    return 2 * centre - 0.5 * (left + right);
}

INLINE vec centre_value(vec left, vec middle, vec right) {
    return 0.5 * middle + 0.25 * (left + right);
}

/* Scheme.mass times these is 2 M x. Each takes the coefficients around its entry, in order. */
INLINE vec vertex_mass(vec a, vec b, vec vertex, vec c, vec d) {
    return (a + d) + 3 * (b + c) + 12 * vertex;
}

INLINE vec middle_mass(vec left, vec middle, vec right) {
    return 3 * (left + middle + right) + middle;
}

/* The left-hand side is built a cell at a time; this is what one cell hands to the next.
 *
 * The stiff terms are differences of differences, never a stencil times values. That keeps
 * round-off near one ulp of the state, however fine the mesh.
 */
typedef struct {
    vec rise_left, rise_right; /* middle - left and right - middle */
    vec jump, moment;          /* at the left vertex */
    vec flux;                  /* into the left vertex, from the last cell */
} Walk;

INLINE vec vertex_moment(const Scheme *s, vec jump, vec curvatures) {
    return s->penalty * jump + (0.5 * s->bending) * curvatures;
}

/* Give the left-hand side at x[0] and x[1], and move on to the next cell. */
INLINE void walk_on(const Scheme *s, Walk *walk, const vec *x, vec sides[2]) {
    vec left = x[0], middle = x[1], right = x[2];
    vec curvature = walk->rise_right - walk->rise_left;

    Walk next = {.rise_left = x[3] - right, .rise_right = x[4] - x[3]};
    next.jump = next.rise_left - walk->rise_right;
    next.moment = vertex_moment(s, next.jump, curvature + (next.rise_right - next.rise_left));
    vec moment = s->bending * curvature + (0.5 * s->bending) * (walk->jump + next.jump);

    /* 15 times the integrals of w^2 against 2(1 - s) and 2s. */
    vec first = left + middle, second = right + middle;
    vec common = first * first + second * second + left * right;
    vec square_left = common + (left + left) * (left + first);
    vec square_right = common + (right + right) * (right + second);

    vec rise = walk->rise_left + walk->rise_right;
    vec flux_left = (walk->moment - moment) + s->diffusion * (rise + walk->rise_left) +
                    s->advection * square_left;
    vec flux_right = (moment - next.moment) + s->diffusion * (rise + walk->rise_right) +
                     s->advection * square_right;

    vec mass = vertex_mass(x[-2], x[-1], left, middle, right);
    sides[0] = (walk->flux - flux_left) + s->mass * mass;
    sides[1] = (flux_left - flux_right) + s->mass * middle_mass(left, middle, right);
    next.flux = flux_right;
    *walk = next;
}

/* A walk that stands at the first cell. */
INLINE Walk start_walk(const Scheme *s, const vec *x) {
    Walk walk = {.rise_left = x[-1] - x[-2], .rise_right = x[0] - x[-1]};
    vec before = x[-2] - x[-3], unused[2];
    walk.jump = walk.rise_left - before;
    vec curvatures = (before - (x[-3] - x[-4])) + (walk.rise_right - walk.rise_left);
    walk.moment = vertex_moment(s, walk.jump, curvatures);
    walk_on(s, &walk, x - 2, unused);
    return walk;
}

enum { VERTEX, MIDDLE }; /* an entry's kind is its index modulo 2 */

/* The linear terms' entry, `distance` from the diagonal. */
INLINE double linear_entry(const Scheme *s, int kind, int distance) {
    double own = kind == VERTEX ? s->penalty : s->bending;
    double other = kind == VERTEX ? s->bending : s->penalty, cross = 0.5 * s->bending;
    double mass = s->mass, diffusion = s->diffusion;
    switch (distance) {
    case 0:
        return 4 * own + 2 * other - 8 * cross +
               (kind == VERTEX ? 12 * mass + 4 * diffusion : 4 * mass + 2 * diffusion);
    case 1: return 7 * cross - 2 * (s->penalty + s->bending) + (3 * mass - diffusion);
    case 2: return other - 4 * cross + (kind == VERTEX ? mass - diffusion : 0);
    default: return cross;
    }
}

/* The Jacobian's entry in the row of x[0] and the column of x[offset]. */
INLINE vec jacobian_entry(const Scheme *s, const vec *x, int kind, int offset) {
    int side = offset < 0 ? -1 : 1, distance = side * offset;
    double linear = linear_entry(s, kind, distance), weight = -side * s->advection;
    if (kind == VERTEX && distance == 0)
        return linear + s->advection * ((x[-2] - x[2]) + 4 * (x[-1] - x[1]));
    if (kind == VERTEX && distance == 1)
        return linear + (2 * weight) * (2 * (x[0] + x[side]) + x[2 * side]);
    if (kind == VERTEX && distance == 2)
        return linear + weight * (2 * (x[side] + x[2 * side]) + x[0]);
    if (kind == MIDDLE && distance == 0) return linear + (2 * s->advection) * (x[-1] - x[1]);
    if (kind == MIDDLE && distance == 1) return linear + (2 * weight) * (4 * x[side] + x[0]);
    return splat(linear);
}

typedef struct {
    vec at[7]; /* at[3] is on the diagonal */
} Row;

/* The row of x[0] in the Jacobian or in its transpose. */
INLINE Row jacobian_row(const Scheme *s, const vec *x, int kind, int transposed) {
    Row row;
    UNROLLED for (int k = -3; k <= 3; k++)
        row.at[3 + k] = transposed ? jacobian_entry(s, x + k, (kind + k) & 1, -k)
                                   : jacobian_entry(s, x, kind, k);
    return row;
}

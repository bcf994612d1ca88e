/* One Radau element in time. It does what ArrayElement in _element.py does, and is tested so.

   Python owns all memory, and fills the structures; _compiled_element.py mirrors them. */

#include "tape.h"

typedef struct {
    int64_t size, pivots;
    const int32_t *start, *column; /* by rows, with the fill */
    const int32_t *upper;          /* where each row's part in the lower factor ends */
} Pattern;

#define NUMBER Lanes
#define NAMED(name) nodes_##name
#include "block_lu.h"
#define NUMBER double
#define NAMED(name) joint_##name
#include "block_lu.h"

#define STAGES 3

typedef struct {
    int64_t nodes, size, carried, operators, links, storage_count, rate_count, shared_count;
    Tape values, slopes;
    Pattern node, joint;
    const int32_t *order;                  /* each state's row in `node` */
    const int32_t *storage_at, *rate_at;   /* each slope's block in `node` */
    const int32_t *shared_from, *shared_to; /* a node's Schur complement, and its blocks in `joint` */
    const int32_t *link_row, *link_column, *link_at;
    const double *link_weights, *inlet, *radau;
    const double *inflow; /* (times, carried) */
    Rows constants;       /* they begin with the factors of the transport's images */
    double *work, *images, *storage, *rate, *storage_slopes, *rate_slopes, *change;
    double *node_blocks, *joint_blocks, *node_right, *joint_right;
    int32_t *place;
} Element;

typedef struct {
    double tolerance, largest_change, refactor_above;
    int64_t iterations;
} Newton;

EXPORT void run_tape(const Tape *tape, const Rows *arguments, int64_t times, int64_t nodes,
                     double *work) {
    run(tape, arguments, times, nodes, work);
}

static Rows rows(const Element *e, const double *first, int64_t width) {
    return (Rows){(double *)first, e->nodes * width, width};
}

WIDE static void evaluate(const Element *e, const double *states, int times) {
    int64_t width = e->carried * (e->operators ? e->operators : 1);
    memset(e->images, 0, sizeof(double) * times * e->nodes * width);
    for (int time = 0; time < times && e->operators; time++)
        for (int k = 0; k < e->carried; k++) {
            double *images = e->images + time * e->nodes * width + k;
            const double *carried = states + time * e->nodes * e->size + k;
            for (int64_t node = 0; node < e->nodes; node++)
                images[node * width] = e->inlet[node] * e->inflow[time * e->carried + k];
            for (int op = 0; op < e->operators; op++)
                for (int64_t link = 0; link < e->links; link++)
                    images[e->link_row[link] * width + op * e->carried] +=
                        e->link_weights[op * e->links + link] *
                        carried[e->link_column[link] * e->size];
        }
    Rows arguments[] = {rows(e, states, e->size), rows(e, e->images, width), e->constants,
                        rows(e, e->storage, e->size), rows(e, e->rate, e->size)};
    run(&e->values, arguments, times, e->nodes, e->work);
}

/* One entry of the rows of the four nodes from `first` on; spare lanes repeat the last node. */
INLINE Lanes across(const Element *e, const double *entry, int64_t width, int64_t first) {
    int64_t last = e->nodes - 1 - first;
    entry += first * width;
    return (Lanes){entry[0], entry[(last < 1 ? last : 1) * width],
                   entry[(last < 2 ? last : 2) * width], entry[(last < 3 ? last : 3) * width]};
}

static Lanes *blocks_of(const Element *e, int64_t node) {
    return (Lanes *)e->node_blocks + node / LANES * 9 * e->node.start[e->node.size];
}

static Lanes *right_of(const Element *e, int64_t node) {
    return (Lanes *)e->node_right + node / LANES * STAGES * e->node.size;
}

/* The matrices of the four nodes from `first` on. */
WIDE static void assemble(const Element *e, double step, const double *states, int64_t first) {
    double *inputs[2][WIDTH];
    for (int i = 0; i < STAGES * LANES; i++) {
        int64_t stage = i / LANES, node = first + i % LANES < e->nodes ? first + i % LANES : first;
        inputs[0][i] = (double *)states + (stage * e->nodes + node) * e->size;
        inputs[1][i] = e->constants.first + stage * e->constants.time_stride +
                       node * e->constants.node_stride;
    }
    Lanes *storage = (Lanes *)e->storage_slopes, *rate = (Lanes *)e->rate_slopes;
    run_once(&e->slopes, inputs, STAGES, (Lanes *)e->work, (Lanes *[]){storage, rate});

    Lanes *blocks = blocks_of(e, first);
    memset(blocks, 0, sizeof(Lanes) * 9 * e->node.start[e->node.size]);
    for (int64_t k = 0; k < e->storage_count; k++) {
        Lanes *block = blocks + 9L * e->storage_at[k];
        for (int i = 0; i < 9; i++) block[i] = e->radau[i] * storage[STAGES * k + i % STAGES];
    }
    for (int64_t k = 0; k < e->rate_count; k++) {
        Lanes *block = blocks + 9L * e->rate_at[k];
        for (int i = 0; i < STAGES; i++) block[4 * i] -= step * rate[STAGES * k + i];
    }
}

static void join(const Element *e, double step) {
    memset(e->joint_blocks, 0, sizeof(double) * 9 * e->joint.start[e->joint.size]);
    for (int64_t node = 0; node < e->nodes; node++)
        for (int64_t k = 0; k < e->shared_count; k++)
            for (int i = 0; i < 9; i++)
                e->joint_blocks[9L * e->shared_to[node * e->shared_count + k] + i] =
                    blocks_of(e, node)[9L * e->shared_from[k] + i][node % LANES];
    for (int stage = 0; stage < STAGES; stage++) {
        const double *factors = e->constants.first + stage * e->constants.time_stride;
        for (int op = 0; op < e->operators; op++)
            for (int64_t link = 0; link < e->links; link++)
                for (int k = 0; k < e->carried; k++)
                    e->joint_blocks[9L * e->link_at[link * e->carried + k] + 4 * stage] -=
                        step * factors[op * e->carried + k] * e->link_weights[op * e->links + link];
    }
    joint_factorise(&e->joint, e->joint_blocks, e->place);
}

EXPORT void linearise(const Element *e, double step, const double *states) {
    for (int64_t first = 0; first < e->nodes; first += LANES) {
        assemble(e, step, states, first);
        nodes_factorise(&e->node, blocks_of(e, first), e->place);
    }
    if (e->operators) join(e, step);
}

/* In place, for one of the interleaved columns of `right`: (stages, nodes, size, columns). */
WIDE static void solve_column(const Element *e, double *right, int64_t columns, int transposed) {
    int64_t width = e->size * columns, shared = STAGES * e->carried;
    for (int64_t first = 0; first < e->nodes; first += LANES) {
        Lanes *x = right_of(e, first);
        memset(x, 0, sizeof(Lanes) * STAGES * e->node.size);
        for (int stage = 0; stage < STAGES; stage++)
            for (int64_t k = 0; k < e->size; k++)
                x[STAGES * e->order[k] + stage] =
                    across(e, right + stage * e->nodes * width + k * columns, width, first);
        nodes_forward(&e->node, blocks_of(e, first), x, transposed);
    }
    if (e->operators) {
        for (int64_t node = 0; node < e->nodes; node++)
            for (int k = 0; k < shared; k++)
                e->joint_right[node * shared + k] =
                    right_of(e, node)[STAGES * e->node.pivots + k][node % LANES];
        joint_forward(&e->joint, e->joint_blocks, e->joint_right, transposed);
        joint_backward(&e->joint, e->joint_blocks, e->joint_right, transposed);
        for (int64_t node = 0; node < e->nodes; node++)
            for (int k = 0; k < shared; k++)
                right_of(e, node)[STAGES * e->node.pivots + k][node % LANES] =
                    e->joint_right[node * shared + k];
    }
    for (int64_t node = 0; node < e->nodes; node++) {
        Lanes *x = right_of(e, node);
        if (node % LANES == 0) nodes_backward(&e->node, blocks_of(e, node), x, transposed);
        for (int stage = 0; stage < STAGES; stage++)
            for (int64_t k = 0; k < e->size; k++)
                right[(stage * e->nodes + node) * width + k * columns] =
                    x[STAGES * e->order[k] + stage][node % LANES];
    }
}

EXPORT void solve(const Element *e, double *right, int64_t columns, int64_t transposed) {
    for (int64_t column = 0; column < columns; column++)
        solve_column(e, right + column, columns, (int)transposed);
}

/* The slope of the storage's polynomial, by the `weights` of its gains at the stages. */
INLINE double gain(const Element *e, const double *weights, const double *held, int64_t i) {
    const double *storage = e->storage + i;
    int64_t count = e->nodes * e->size;
    return weights[0] * (storage[0] - held[i]) + weights[1] * (storage[count] - held[i]) +
           weights[2] * (storage[2 * count] - held[i]);
}

/* Improves `states` in place, and tells whether they converged. */
EXPORT int64_t newton(const Element *e, const Newton *n, double step, const double *held,
                      double *states) {
    int64_t count = e->nodes * e->size;
    double previous = 0;
    for (int iteration = 0, stale = 1; iteration < n->iterations; iteration++) {
        evaluate(e, states, STAGES);
        if (stale) linearise(e, step, states);
        for (int stage = 0; stage < STAGES; stage++)
            for (int64_t i = 0; i < count; i++)
                e->change[stage * count + i] =
                    step * e->rate[stage * count + i] - gain(e, e->radau + 3 * stage, held, i);
        solve_column(e, e->change, 1, 0);
        double size = 0, most = n->largest_change;
        for (int64_t i = 0; i < STAGES * count; i++) {
            double change = e->change[i];
            if (!isfinite(change)) return 0;
            size = fabs(change) > size ? fabs(change) : size;
            states[i] += change > most ? most : change < -most ? -most : change;
        }
        double contraction = previous ? size / previous : 1;
        if (size * fmin(1, 3 * contraction) <= n->tolerance) return 1;
        stale = size > n->refactor_above || (previous && contraction > 0.2);
        previous = size;
    }
    return 0;
}

EXPORT void store(const Element *e, const double *states) { evaluate(e, states, STAGES); }

/* Leaves in `change` what the defect at the probe would do to the carried states, and to the
   storage of the others. The probe's states are the `blend` of `start` and the stages, and are put
   after those in `states`. */
EXPORT void probe(const Element *e, double step, const double *held, const double *start,
                  double *states, const double *blend, const double *slope) {
    int64_t count = e->nodes * e->size;
    for (int64_t i = 0; i < count; i++)
        states[STAGES * count + i] = blend[0] * start[i] + blend[1] * states[i] +
                                     blend[2] * states[count + i] + blend[3] * states[2 * count + i];
    evaluate(e, states, STAGES + 1);
    for (int64_t i = 0; i < count; i++)
        e->change[i] = e->change[count + i] = e->change[2 * count + i] =
            gain(e, slope, held, i) - step * e->rate[STAGES * count + i];
    solve_column(e, e->change, 1, 0);

    double *moved = states + STAGES * count, *before = e->change + count;
    memcpy(before, e->storage, sizeof(double) * count);
    for (int64_t i = 0; i < count; i++) moved[i] = states[i] + e->change[i];
    evaluate(e, moved, 1);
    for (int64_t first = 0; first < count; first += e->size)
        for (int64_t i = first + e->carried; i < first + e->size; i++)
            e->change[i] = e->storage[i] - before[i];
}

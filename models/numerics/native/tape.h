/* A CasADi function's instructions, run on many points at once. */

#include "lanes.h"

/* In the order of OPERATIONS in _tape.py. */
enum {
    INPUT, OUTPUT, SCALE, ADD_SCALED, CONST, ASSIGN, ADD, SUB, MUL, DIV, NEG, SQ, TWICE, INV, SQRT, FABS,
    SIGN, FMIN, FMAX, LT, LE, EQ, NE, NOT, AND, OR, IF_ELSE_ZERO, EXP, LOG, POW, CONSTPOW,
    SINH, COSH, TANH, ASINH, ATAN, ERF, LOG1P
};

#define VECTORS 4 /* in one slot of the work space */
#define WIDTH (VECTORS * LANES)
#define MOST_ARGUMENTS 8

typedef struct {
    int64_t length, inputs, outputs;
    const int32_t *code; /* four numbers an instruction: operation, result, and two operands */
    const double *constants; /* one for each instruction */
} Tape;

/* A row of numbers for each time and node. A stride of zero repeats a row. */
typedef struct {
    double *first;
    int64_t time_stride, node_stride;
} Rows;

#define UNARY(name, value)                                                                         \
    case name: {                                                                                   \
        Lanes *result = work + op[1] * VECTORS, *first = work + op[2] * VECTORS;                   \
        Lanes *second __attribute__((unused)) = work + op[3] * VECTORS;                            \
        for (int v = 0; v < vectors; v++) {                                                        \
            Lanes x = first[v];                                                                    \
            result[v] = value;                                                                     \
        }                                                                                          \
    } break;
#define BINARY(name, value) UNARY(name, ({ Lanes y = second[v]; value; }))
#define TRUTH(test) choose((Bits)(test), spread(1), spread(0))

/* With `outputs`, they go there as they stand in the work space, and not to their rows. */
INLINE void run_once(const Tape *tape, double *rows[][WIDTH], const int vectors, Lanes *work,
                     Lanes *const *outputs) {
    const int32_t *op = tape->code, *end = op + 4 * tape->length;
    for (const double *constant = tape->constants; op < end; op += 4) {
        double number = *constant++;
        switch (op[0]) {
        case INPUT:
            for (int v = 0; v < vectors; v++) {
                double **row = rows[op[2]] + v * LANES;
                work[op[1] * VECTORS + v] =
                    (Lanes){row[0][op[3]], row[1][op[3]], row[2][op[3]], row[3][op[3]]};
            }
            break;
        case OUTPUT:
            for (int v = 0; v < vectors && outputs; v++)
                outputs[op[1]][op[3] * vectors + v] = work[op[2] * VECTORS + v];
            for (int i = 0; i < vectors * LANES && !outputs; i++)
                rows[tape->inputs + op[1]][i][op[3]] = ((double *)work)[op[2] * WIDTH + i];
            break;
        case CONST:
            for (int v = 0; v < vectors; v++) work[op[1] * VECTORS + v] = spread(number);
            break;
        UNARY(SCALE, number * x)
        BINARY(ADD_SCALED, x + number * y)
        UNARY(ASSIGN, x)
        BINARY(ADD, x + y)
        BINARY(SUB, x - y)
        BINARY(MUL, x * y)
        BINARY(DIV, x / y)
        UNARY(NEG, -x)
        UNARY(SQ, x * x)
        UNARY(TWICE, x + x)
        UNARY(INV, 1 / x)
        UNARY(SQRT, EACH(sqrt, x))
        UNARY(FABS, magnitude(x))
        UNARY(SIGN, choose((Bits)(x < 0), spread(-1), choose((Bits)(x > 0), spread(1), x)))
        BINARY(FMIN, choose((Bits)(x < y) | (Bits)(y != y), x, y))
        BINARY(FMAX, choose((Bits)(x > y) | (Bits)(y != y), x, y))
        BINARY(LT, TRUTH(x < y))
        BINARY(LE, TRUTH(x <= y))
        BINARY(EQ, TRUTH(x == y))
        BINARY(NE, TRUTH(x != y))
        UNARY(NOT, TRUTH(x == 0))
        BINARY(AND, TRUTH((x != 0) & (y != 0)))
        BINARY(OR, TRUTH((x != 0) | (y != 0)))
        BINARY(IF_ELSE_ZERO, choose((Bits)(x != 0), y, spread(0)))
        UNARY(EXP, lanes_exp(x))
        UNARY(LOG, lanes_log(x))
        case CONSTPOW:
        BINARY(POW, lanes_pow(x, y))
        UNARY(SINH, lanes_sinh(x))
        UNARY(COSH, lanes_cosh(x))
        UNARY(TANH, EACH(tanh, x))
        UNARY(ASINH, EACH(asinh, x))
        UNARY(ATAN, EACH(atan, x))
        UNARY(ERF, EACH(erf, x))
        UNARY(LOG1P, EACH(log1p, x))
        }
    }
}

/* `arguments` are the inputs, then the outputs. `work` holds WIDTH numbers for each slot. */
WIDE static void run(const Tape *tape, const Rows *arguments, int64_t times, int64_t nodes,
                     double *work) {
    double *rows[2 * MOST_ARGUMENTS][WIDTH];
    int64_t time = 0, node = 0;
    for (int64_t left = times * nodes; left > 0; left -= WIDTH) {
        for (int i = 0; i < WIDTH; i++) { /* spare lanes repeat the last point */
            for (int a = 0; a < tape->inputs + tape->outputs; a++)
                rows[a][i] = arguments[a].first + time * arguments[a].time_stride +
                             node * arguments[a].node_stride;
            if (i + 1 < left && ++node == nodes) node = 0, time++;
        }
        if (left <= LANES) run_once(tape, rows, 1, (Lanes *)work, 0);
        else run_once(tape, rows, VECTORS, (Lanes *)work, 0);
    }
}

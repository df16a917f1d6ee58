/* Levenberg-Marquardt inside limits.
 *
 * Steps are relative: a parameter of one sign moves in its logarithm, so 1e-12 F and 1e9 ohms take the same damping.
 * One that may change sign moves in asinh(value / knee), which is linear near zero. */
#include "internal.h"

#define LONGEST_STEP 1.5
#define SMALLEST 1e-40
#define LARGEST 1e40

/* Each array runs over the free parameters. */
typedef struct {
    double *scale, *knee, *peak, *low, *high, *step, *gradient, *solution, *trial;
} Frame;

/* A value close under its upper limit is usually an exponent, whose valleys are straight without the logarithm. */
static int moves_linearly(double value, double upper) { return value > 0.2 * upper && value > 0; }

/* The step that takes `value` to `target`, cut to the longest allowed. */
static double step_to(double target, double value, double knee, double upper) {
    if (knee) return clamp(asinh(target / knee) - asinh(value / knee), -LONGEST_STEP, LONGEST_STEP);
    double ratio = target / value, step;
    if (moves_linearly(value, upper)) step = clamp(ratio - 1, -0.5, 0.5);
    else step = ratio > 5 ? LONGEST_STEP : ratio < 0.2 ? -LONGEST_STEP : clamp(log(ratio), -LONGEST_STEP, LONGEST_STEP);
    return value < 0 ? -step : step;
}

/* Expresses the normal equations and the limits in steps. Returns the largest curvature. */
static double enter_frame(Work *work, const double *values, Frame *frame) {
    const int n = work->free_count;
    double steepest = 0;
    for (int i = 0; i < n; i++) {
        int k = work->free[i];
        double value = values[k], lower = work->problem->lower[k], upper = work->problem->upper[k], knee = 0;
        if (lower < 0 && upper > 0) {
            /* The knee is where the parameter begins to matter, but no larger than it has ever been. */
            frame->peak[i] = larger(frame->peak[i], fabs(value));
            knee = 0.1 * sqrt(work->size / work->gram[i * n + i]);
            knee = clamp(knee, SMALLEST, frame->peak[i] ? frame->peak[i] : knee < LARGEST ? knee : 1);
        }
        frame->knee[i] = knee;
        frame->scale[i] = knee ? sqrt(value * value + knee * knee) : fabs(value);
        frame->low[i] = frame->high[i] = 0;
        if (frame->scale[i] > 0) {
            double floor = value > 0 && !knee ? SMALLEST : -LARGEST, ceiling = value < 0 && !knee ? -SMALLEST : LARGEST;
            frame->low[i] = smaller(0, step_to(larger(lower, floor), value, knee, upper));
            frame->high[i] = larger(0, step_to(smaller(upper, ceiling), value, knee, upper));
        }
        frame->gradient[i] = work->gradient[i] * frame->scale[i];
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) work->scaled[i * n + j] = work->gram[i * n + j] * frame->scale[i] * frame->scale[j];
        steepest = larger(steepest, work->scaled[i * n + i]);
    }
    return steepest;
}

/* The damped step within the box: whatever leaves it is held at its edge, and the rest is solved again.
   Returns the fall in cost that the linear model predicts. */
static double solve_step(Work *work, Frame *frame, double damping) {
    const int n = work->free_count;
    const double *gram = work->scaled;
    int *moving = work->indices, count = 0;
    for (int i = 0; i < n; i++) {
        frame->step[i] = 0;
        if ((frame->gradient[i] > 0 ? frame->low[i] : frame->high[i]) != 0) moving[count++] = i;
    }
    for (int held = 0; count; held = 1) {
        for (int a = 0; a < count; a++) {
            const double *line = gram + moving[a] * n;
            double pull = frame->gradient[moving[a]];
            for (int j = 0; held && j < n; j++) pull += line[j] * frame->step[j];
            frame->solution[a] = -pull;
            for (int b = 0; b <= a; b++) work->matrix[a * count + b] = line[moving[b]];
            work->matrix[a * count + a] += damping;
        }
        if (!(cholesky(work->matrix, count) > 0)) return -1;
        cholesky_solve(work->matrix, count, frame->solution);
        int worst = -1;
        double shortest = 1;
        for (int a = 0; a < count; a++) {
            double wanted = frame->solution[a], edge = wanted < 0 ? frame->low[moving[a]] : frame->high[moving[a]];
            if (fabs(wanted) * shortest > fabs(edge)) shortest = edge / wanted, worst = a;
        }
        if (worst < 0) {
            for (int a = 0; a < count; a++) frame->step[moving[a]] = frame->solution[a];
            break;
        }
        frame->step[moving[worst]] = frame->solution[worst] < 0 ? frame->low[moving[worst]] : frame->high[moving[worst]];
        moving[worst] = moving[--count];
    }
    double gain = 0;
    for (int i = 0; i < n; i++) {
        double pull = 2 * frame->gradient[i];
        for (int j = 0; j < n; j++) pull += gram[i * n + j] * frame->step[j];
        gain -= pull * frame->step[i];
    }
    return gain;
}

static void take_step(const Work *work, const double *values, Frame *frame) {
    for (int i = 0; i < work->free_count; i++) {
        int k = work->free[i];
        double value = values[k], step = frame->step[i], knee = frame->knee[i];
        double lower = work->problem->lower[k], upper = work->problem->upper[k];
        if (knee) value = value * cosh(step) + frame->scale[i] * sinh(step);
        else if (moves_linearly(value, upper)) value += value * step;
        else value *= exp(value < 0 ? -step : step);
        /* Rounding must not leave a value a hair inside the limit that it was sent to. */
        double hair = 1e-14 * frame->scale[i];
        frame->trial[k] = value < lower + hair ? lower : value > upper - hair ? upper : value;
    }
}

double levenberg_marquardt(Work *work, double *values, Patience patience, int *stop) {
    const size_t size = work->parameters;
    double *v = work->vectors;
    Frame frame = {v, v + size, v + 2 * size, v + 3 * size, v + 4 * size, v + 5 * size, v + 6 * size, v + 7 * size, v + 8 * size};
    memset(frame.peak, 0, size * sizeof *v);
    memcpy(frame.trial, values, size * sizeof *v);
    double cost = cost_at(work, values, 1), damping = -1, earlier[3] = {INFINITY, INFINITY, INFINITY};

    *stop = GC_NO_DERIVATIVES;
    for (int iteration = 0; cost < INFINITY && linearize(work, values); iteration++) {
        if (cost <= exact_cost(work)) return *stop = GC_EXACT, cost;
        if (iteration >= patience.max_iterations) return *stop = GC_ITERATION_LIMIT, cost;
        if (cost > patience.hopeless && cost > 0.7 * earlier[iteration % 3]) return *stop = GC_NO_PROGRESS, cost;
        earlier[iteration % 3] = cost;
        work->iterations++;
        double steepest = enter_frame(work, values, &frame), least = 1e-15 * steepest + 1e-300;
        double negligible = patience.tolerance * cost;
        damping = larger(least, damping < 0 ? 0.003 * steepest * smaller(1, 10 * cost / work->size) : damping);

        int blocked = 0;
        for (double growth = 2;;) {
            double predicted = solve_step(work, &frame, damping);
            if (predicted >= 0 && predicted <= negligible) {
                if (blocked && solve_step(work, &frame, 1e-6 * steepest) > 1e-3 * cost) return *stop = GC_BLOCKED, cost;
                if (growth > 2) return *stop = GC_NO_PROGRESS, cost;
                /* Damping alone can make a step look useless. */
                if (damping <= least || fabs(solve_step(work, &frame, least)) <= negligible) return *stop = GC_MINIMUM, cost;
                damping = larger(least, 0.03 * damping);
                continue;
            }
            if (predicted > 0) {
                take_step(work, values, &frame);
                double trial_cost = cost_at(work, frame.trial, 1);
                blocked |= trial_cost == INFINITY;
                if (trial_cost < cost) {
                    double excess = 2 * (cost - trial_cost) / predicted - 1;
                    damping *= larger(0.05, 1 - excess * excess * excess);
                    cost = trial_cost;
                    memcpy(values, frame.trial, size * sizeof *values);
                    break;
                }
            }
            if (work->status || growth > 1e12) return *stop = blocked ? GC_BLOCKED : GC_NO_PROGRESS, cost;
            damping *= 2 * growth;
            growth *= 2;
        }
    }
    return cost;
}

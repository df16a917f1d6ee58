/* Nelder and Mead's simplex with Gao and Han's coefficients, restarted until a restart gains nothing.
   It asks for no derivatives. Coordinates are relative to the start, as in levenberg.c. */
#include "internal.h"

typedef struct {
    Work *work;
    const double *origin;
    double *values;
    long evaluations;
} Map;

static double cost_of(Map *map, const double *point) {
    const gc_problem *problem = map->work->problem;
    double outside = 0;
    for (int i = 0; i < map->work->free_count; i++) {
        int k = map->work->free[i];
        double origin = map->origin[k], x = clamp(point[i], -80, 80);
        int either_sign = problem->lower[k] < 0 && problem->upper[k] > 0;
        double value = origin * (either_sign ? cosh(x) + sqrt(1.25) * sinh(x) : exp(x));
        map->values[k] = clamp(value, problem->lower[k], problem->upper[k]);
        /* A slope beyond the limits keeps the simplex from getting lost on a plateau there. */
        if (map->values[k] != value) outside += fabs(value - map->values[k]) / (fabs(value) + fabs(map->values[k]));
    }
    map->evaluations++;
    return cost_at(map->work, map->values, 0) * (1 + outside * outside);
}

/* Tries the point `reach` times as far from the centre as `from`. A vertex is n coordinates, then its cost. */
static double probe(Map *map, const double *centre, const double *from, double reach, double *vertex) {
    const int n = map->work->free_count;
    for (int i = 0; i < n; i++) vertex[i] = centre[i] + reach * (from[i] - centre[i]);
    return vertex[n] = cost_of(map, vertex);
}

/* One descent from the origin. Leaves the best values in the map. */
static double descend(Map *map, double edge, long budget) {
    Work *work = map->work;
    const int n = work->free_count, width = n + 1;
    const double dimension = n < 2 ? 2 : n, expansion = 1 + 2 / dimension, contraction = 0.75 - 0.5 / dimension;
    double *vertices = work->matrix, *centre = work->vectors, *mirrored = centre + width, *other = mirrored + width;
    for (int v = 0; v <= n; v++) {
        for (int i = 0; i < n; i++) vertices[v * width + i] = i == v ? edge : 0;
        vertices[v * width + n] = cost_of(map, vertices + v * width);
    }
    for (;; work->iterations++) {
        double *best = vertices, *worst = vertices, runner_up = 0, extent = 0;
        for (double *v = vertices; v <= vertices + n * width; v += width) {
            if (v[n] < best[n]) best = v;
            if (v[n] >= worst[n]) worst = v;
        }
        memset(centre, 0, n * sizeof *centre);
        for (double *v = vertices; v <= vertices + n * width; v += width) {
            if (v != worst) runner_up = larger(runner_up, v[n]);
            for (int i = 0; i < n; i++) {
                centre[i] += v == worst ? 0 : v[i] / n;
                extent = larger(extent, fabs(v[i] - best[i]));
            }
        }
        if (work->status || map->evaluations > budget || extent < 1e-13 || best[n] == INFINITY ||
            worst[n] - best[n] <= 1e-13 * best[n] + exact_cost(work)) {
            cost_of(map, best);
            return cost_at(work, map->values, 0);
        }

        double reflected = probe(map, centre, worst, -1, mirrored), *successor = mirrored;
        if (reflected < best[n]) {
            if (probe(map, centre, mirrored, expansion, other) < reflected) successor = other;
        } else if (reflected >= runner_up) {
            const double *from = reflected < worst[n] ? mirrored : worst;
            successor = probe(map, centre, from, contraction, other) < from[n] ? other : NULL;
        }
        if (successor) memcpy(worst, successor, width * sizeof *worst);
        else for (double *v = vertices; v <= vertices + n * width; v += width)
            if (v != best) probe(map, best, v, 1 - 1 / dimension, v);
    }
}

/* Puts on its limit each value that fits as well there. */
static double rest_on_limits(Work *work, double *values, double cost) {
    for (int i = 0; i < work->free_count; i++) {
        int k = work->free[i];
        double value = values[k], lower = work->problem->lower[k], upper = work->problem->upper[k];
        values[k] = value - lower < upper - value ? lower : upper;
        int near = values[k] == 0 || fabs(values[k] - value) < 1e-4 * fabs(value);
        double trial = near ? cost_at(work, values, 0) : INFINITY;
        if (trial <= cost * (1 + 1e-11)) cost = trial;
        else values[k] = value;
    }
    return cost;
}

double simplex(Work *work, double *values, int *stop) {
    const size_t bytes = work->parameters * sizeof *values;
    const long budget = 20L * (work->free_count + 1) * (long)smaller(work->problem->max_iterations, 1e5);
    Map map = {work, values, memcpy(work->candidates, values, bytes), 0};
    double cost = cost_at(work, values, 0);
    for (int idle = 0, round = 0; idle < 2 && cost < INFINITY && cost > exact_cost(work) && !work->status; round++) {
        if (map.evaluations > budget) return *stop = GC_ITERATION_LIMIT, cost;
        double reached = descend(&map, round % 2 ? -0.5 : 0.5, budget);
        idle = reached < cost * (1 - 1e-10) ? 0 : idle + 1;
        if (reached < cost) {
            cost = reached;
            memcpy(values, map.values, bytes);
        }
    }
    *stop = cost > exact_cost(work) ? GC_MINIMUM : GC_EXACT;
    return cost < INFINITY ? rest_on_limits(work, values, cost) : cost;
}

/* Small symmetric systems. */
#include "internal.h"

/* Factors the lower triangle in place as L D L', keeping 1/D on the diagonal and L D above it.
   Returns the smallest pivot, and stops at one that is not positive. */
double cholesky(double *matrix, int n) {
    double smallest = INFINITY;
    for (int j = 0; j < n; j++) {
        double pivot = matrix[j * n + j];
        if (!(pivot > 0)) return 0;
        smallest = smaller(smallest, pivot);
        double inverse = matrix[j * n + j] = 1 / pivot, *unscaled = matrix + j * n;
        for (int i = j + 1; i < n; i++) {
            double *below = matrix + i * n;
            unscaled[i] = below[j];
            double factor = below[j] *= inverse;
            for (int k = j + 1; k <= i; k++) below[k] -= factor * unscaled[k];
        }
    }
    return smallest;
}

void cholesky_solve(const double *factor, int n, double *vector) {
    for (int j = 0; j < n; j++) {
        double known = vector[j];
        for (int i = j + 1; i < n; i++) vector[i] -= factor[i * n + j] * known;
        vector[j] = known * factor[j * n + j];
    }
    for (int j = n - 1; j > 0; j--) {
        double known = vector[j];
        for (int i = 0; i < j; i++) vector[i] -= factor[j * n + i] * known;
    }
}

/* The diagonal of the inverse of `gram`, by parameter. Returns 0 where squaring the Jacobian lost too many digits. */
int inverse_diagonal(Work *work, double *variances) {
    const int n = work->free_count;
    double *scale = work->vectors, *column = scale + n, *factor = work->matrix;
    for (int i = 0; i < n; i++) {
        scale[i] = 1 / sqrt(work->gram[i * n + i]);
        for (int j = 0; j <= i; j++) factor[i * n + j] = work->gram[i * n + j] * scale[i] * scale[j];
    }
    if (!(cholesky(factor, n) > 0)) return 0;
    for (int k = 0; k < n; k++) {
        double inflation = 0;
        for (int i = k; i < n; i++) {
            column[i] = i == k;
            for (int j = k; j < i; j++) column[i] -= factor[i * n + j] * column[j];
            inflation += column[i] * column[i] * factor[i * n + i];
        }
        if (!(inflation < 1e9)) return 0;
        variances[work->free[k]] = inflation * scale[k] * scale[k];
    }
    return 1;
}

/* The usual elements as a stranger might write them: no units, no upper limits, plain formulas, no derivatives. */
#include <complex.h>
#include "GamryComponent.h"

static PARAMETER A = {"A", "", "", false, 0, true, 0}, B = {"B", "", "", false, 0, true, 0};

#define FORMULA(name, expression) \
    static void name(bool const d, double const f, double const *const p[], COMPLEX *const z, COMPLEX *const dz[]) { \
        double complex const s = 2 * PI * f * I, value = (expression); \
        (void)d, (void)dz, (void)s; \
        z->Re = creal(value), z->Im = cimag(value); \
    }

FORMULA(resistor, *p[0])
FORMULA(capacitor, 1 / (s * *p[0]))
FORMULA(inductor, s * *p[0])
FORMULA(cpe, 1 / (*p[0] * cpow(s, *p[1])))
FORMULA(warburg, 1 / (*p[0] * csqrt(s)))
FORMULA(porous, ctanh(*p[1] * csqrt(s)) / (*p[0] * csqrt(s)))

GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"xR", 1, resistor, {&A}, 0, true},
    {"xC", 1, capacitor, {&A}, 0, true},
    {"xL", 1, inductor, {&A}, 0, true},
    {"xQ", 2, cpe, {&A, &B}, 0, true},
    {"xW", 1, warburg, {&A}, 0, true},
    {"xO", 2, porous, {&A, &B}, 0, true},
    GAMRY_END_OF_COMPONENTS
};

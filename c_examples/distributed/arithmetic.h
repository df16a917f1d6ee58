/* Complex arithmetic on COMPLEX, for compilers that have no <complex.h>. */
#ifndef ARITHMETIC_H
#define ARITHMETIC_H

#include <math.h>

#include "GamryComponent.h"

static COMPLEX Make(double re, double im)
{
    COMPLEX z;
    z.Re = re;
    z.Im = im;
    return z;
}

static COMPLEX Add(COMPLEX a, COMPLEX b) { return Make(a.Re + b.Re, a.Im + b.Im); }

static COMPLEX Subtract(COMPLEX a, COMPLEX b) { return Make(a.Re - b.Re, a.Im - b.Im); }

static COMPLEX Scale(double factor, COMPLEX z) { return Make(factor * z.Re, factor * z.Im); }

static COMPLEX Multiply(COMPLEX a, COMPLEX b) { return Make(a.Re * b.Re - a.Im * b.Im, a.Re * b.Im + a.Im * b.Re); }

static COMPLEX Polar(double modulus, double angle) { return Make(modulus * cos(angle), modulus * sin(angle)); }

static double AtLeast(double least, double x) { return x > least ? x : least; }

/* Scaling first keeps the squares from overflowing. */
static COMPLEX Divide(COMPLEX a, COMPLEX b)
{
    double const shrink = 1.0 / AtLeast(fabs(b.Re), fabs(b.Im));
    COMPLEX const conjugate = Make(shrink * b.Re, -shrink * b.Im);
    return Scale(shrink / (conjugate.Re * conjugate.Re + conjugate.Im * conjugate.Im), Multiply(a, conjugate));
}

/* The square root of a number other than 0 whose real part is not negative. */
static COMPLEX Root(COMPLEX z)
{
    double const size = AtLeast(z.Re, fabs(z.Im));
    COMPLEX const unit = Scale(1.0 / size, z);
    double const re = sqrt(0.5 * size * (sqrt(unit.Re * unit.Re + unit.Im * unit.Im) + unit.Re));
    return Make(re, 0.5 * z.Im / re);
}

/* ln(1 + x), keeping the digits of a small x. The quotient cancels the rounding of the sum. */
static double LogOnePlus(double x)
{
    volatile double const sum = 1.0 + x;
    return sum == 1.0 ? x : log(sum) * (x / (sum - 1.0));
}

#endif

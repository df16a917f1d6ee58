/* Complex arithmetic for CalcZ, in C89 and with no <complex.h>. It is yours to change.
 *
 * Every function keeps its digits at small arguments and stays finite at large ones. Those that really grow without
 * bound (Exp, Sinh, Cosh, the Bessel functions) return a WIDE, so that their quotients still come out right.
 * Include <math.h> and GamryComponent.h first.
 */
#ifndef COMPLEX_MATH_H
#define COMPLEX_MATH_H

/* A fit may set a parameter to its limit of 0, where a formula often reads 0/0. Very nearly 0 gives the limit. */
static __inline double NotZero(double x) { return fabs(x) < 1e-50 ? 1e-50 : x; }

/* Arithmetic */

static __inline COMPLEX Complex(double re, double im)
{
    COMPLEX result;
    result.Re = re;
    result.Im = im;
    return result;
}

static __inline COMPLEX Add(COMPLEX y, COMPLEX z) { return Complex(y.Re + z.Re, y.Im + z.Im); }
static __inline COMPLEX Shift(double x, COMPLEX z) { return Complex(x + z.Re, z.Im); }
static __inline COMPLEX Scale(double x, COMPLEX z) { return Complex(x * z.Re, x * z.Im); }
static __inline COMPLEX Rotation(double angle) { return Complex(cos(angle), sin(angle)); }

static __inline COMPLEX Multiply(COMPLEX y, COMPLEX z)
{
    return Complex(y.Re * z.Re - y.Im * z.Im, y.Re * z.Im + y.Im * z.Re);
}

/* Smith's method, which squares nothing. */
static __inline COMPLEX Divide(COMPLEX y, COMPLEX z)
{
    if (fabs(z.Re) >= fabs(z.Im)) {
        double const ratio = z.Im / z.Re;
        return Scale(1.0 / (z.Re + ratio * z.Im), Complex(y.Re + ratio * y.Im, y.Im - ratio * y.Re));
    } else {
        double const ratio = z.Re / z.Im;
        return Scale(1.0 / (z.Im + ratio * z.Re), Complex(ratio * y.Re + y.Im, ratio * y.Im - y.Re));
    }
}

static __inline COMPLEX Inverse(COMPLEX z) { return Divide(Complex(1.0, 0.0), z); }

static __inline COMPLEX WholePower(COMPLEX z, int power)
{
    COMPLEX result = z;
    while (--power > 0)
        result = Multiply(result, z);
    return result;
}

static __inline double Modulus(COMPLEX z)
{
    double const size = fabs(z.Re) + fabs(z.Im);
    return size == 0.0 ? 0.0 : size * sqrt((z.Re / size) * (z.Re / size) + (z.Im / size) * (z.Im / size));
}

/* In (-PI, PI], whatever the sign of a zero. */
static __inline double Angle(COMPLEX z) { return z.Im == 0.0 ? (z.Re < 0.0 ? PI : 0.0) : atan2(z.Im, z.Re); }

/* Roots, powers and logarithms, on their principal branches */

static __inline COMPLEX Sqrt(COMPLEX z)
{
    double const larger = sqrt(0.5 * (Modulus(z) + fabs(z.Re)));
    double const smaller = larger == 0.0 ? 0.0 : 0.5 * z.Im / larger;
    return z.Re >= 0.0 ? Complex(larger, smaller) : Complex(fabs(smaller), z.Im < 0.0 ? -larger : larger);
}

static __inline COMPLEX Power(COMPLEX z, double a) { return Scale(pow(Modulus(z), a), Rotation(a * Angle(z))); }
static __inline COMPLEX Log(COMPLEX z) { return Complex(log(Modulus(z)), Angle(z)); }

/* Hyperbolic functions that stay bounded */

/* exp(z) - 1 for Re z <= 1, from forms that do not subtract nearly equal numbers. */
static __inline COMPLEX SmallExpMinusOne(COMPLEX z)
{
    double const real = z.Re < -1.0 ? exp(z.Re) - 1.0 : 2.0 * exp(0.5 * z.Re) * tanh(0.5 * z.Re) * cosh(0.5 * z.Re);
    double const half = sin(0.5 * z.Im);
    return Complex(real * cos(z.Im) - 2.0 * half * half, exp(z.Re) * sin(z.Im));
}

static __inline double Side(COMPLEX z) { return z.Re < 0.0 ? -1.0 : 1.0; }

/* exp(-2 z) - 1, with z turned into the right half-plane. */
static __inline COMPLEX Decay(COMPLEX z)
{
    return fabs(z.Re) > 300.0 ? Complex(-1.0, 0.0) : SmallExpMinusOne(Scale(-2.0 * Side(z), z));
}

static __inline COMPLEX Tanh(COMPLEX z)
{
    COMPLEX const decay = Decay(z);
    return Scale(-Side(z), Divide(decay, Shift(2.0, decay)));
}

static __inline COMPLEX Sech(COMPLEX z)
{
    if (fabs(z.Re) > 700.0)
        return Complex(0.0, 0.0);
    return Divide(Scale(2.0 * exp(-fabs(z.Re)), Rotation(-Side(z) * z.Im)), Shift(2.0, Decay(z)));
}

/* coth(z) - 1/z. Near 0 it is the continued fraction z / (3 + z^2 / (5 + z^2 / (7 + ...))). */
static __inline COMPLEX Langevin(COMPLEX z)
{
    COMPLEX fraction = Complex(0.0, 0.0);
    int level;
    if (Modulus(z) > 1.0)
        return Add(Inverse(Tanh(z)), Scale(-1.0, Inverse(z)));
    for (level = 10; level > 0; level--)
        fraction = Divide(z, Shift(2.0 * level + 1.0, Multiply(z, fraction)));
    return fraction;
}

static __inline COMPLEX LangevinSlope(COMPLEX z)
{
    if (Modulus(z) > 1.0) {
        return Add(WholePower(Inverse(z), 2), Scale(-1.0, WholePower(Divide(Sech(z), Tanh(z)), 2)));
    } else {
        COMPLEX const value = Langevin(z);
        return Shift(1.0, Scale(-1.0, Add(Multiply(value, value), Scale(2.0, Divide(value, z)))));
    }
}

static __inline COMPLEX TanhOverX(COMPLEX z) { return Divide(Tanh(z), z); }

static __inline COMPLEX TanhOverXSlope(COMPLEX z)
{
    if (Modulus(z) > 1.0)
        return Divide(Add(WholePower(Sech(z), 2), Scale(-1.0, TanhOverX(z))), z);
    return Multiply(TanhOverX(z), Add(Langevin(z), Scale(-1.0, Tanh(z))));
}

/* Numbers beyond a double's range */

typedef struct WIDE { /* Part * exp(Exponent) */
    COMPLEX Part;
    double Exponent;
} WIDE;

static __inline WIDE Wide(COMPLEX part, double exponent)
{
    WIDE result;
    result.Part = part;
    result.Exponent = part.Re == 0.0 && part.Im == 0.0 ? -1e300 : exponent;
    return result;
}

static __inline WIDE Widen(COMPLEX z) { return Wide(z, 0.0); }
static __inline COMPLEX PartAt(double exponent, WIDE z) { return Scale(exp(z.Exponent - exponent), z.Part); }

static __inline COMPLEX Narrow(WIDE z)
{
    double const half = exp(0.5 * z.Exponent);
    return Scale(half, Scale(half, z.Part));
}

static __inline WIDE WideAdd(WIDE y, WIDE z)
{
    double const exponent = y.Exponent > z.Exponent ? y.Exponent : z.Exponent;
    return Wide(Add(PartAt(exponent, y), PartAt(exponent, z)), exponent);
}

static __inline WIDE WideMultiply(WIDE y, WIDE z) { return Wide(Multiply(y.Part, z.Part), y.Exponent + z.Exponent); }
static __inline WIDE WideDivide(WIDE y, WIDE z) { return Wide(Divide(y.Part, z.Part), y.Exponent - z.Exponent); }
static __inline WIDE WideWholePower(WIDE z, int power) { return Wide(WholePower(z.Part, power), power * z.Exponent); }
static __inline COMPLEX WideLog(WIDE z) { return Shift(z.Exponent, Log(z.Part)); }

/* log(z), given also z - 1 with all its digits. */
static __inline COMPLEX LogNearOne(WIDE z, COMPLEX excess)
{
    if (fabs(excess.Re) + fabs(excess.Im) < 0.5) {
        double const square = excess.Re * (2.0 + excess.Re) + excess.Im * excess.Im; /* |z|^2 - 1 */
        volatile double const rounded = 1.0 + square;
        double const twice = rounded == 1.0 ? square : square * log(rounded) / (rounded - 1.0);
        return Complex(0.5 * twice, Angle(Shift(1.0, excess)));
    }
    return WideLog(z);
}

/* Functions that grow without bound */

static __inline WIDE Exp(COMPLEX z) { return Wide(Rotation(z.Im), z.Re); }

static __inline WIDE ExpMinusOne(COMPLEX z)
{
    return z.Re <= 1.0 ? Widen(SmallExpMinusOne(z)) : WideAdd(Exp(z), Widen(Complex(-1.0, 0.0)));
}

static __inline WIDE Sinh(COMPLEX z)
{
    return WideMultiply(Exp(Scale(Side(z), z)), Widen(Scale(-0.5 * Side(z), Decay(z))));
}

static __inline WIDE Cosh(COMPLEX z)
{
    return WideMultiply(Exp(Scale(Side(z), z)), Widen(Shift(1.0, Scale(0.5, Decay(z)))));
}

/* The modified Bessel function of order 0 or 1, for Re z >= 0: its power series, or far out its asymptotic one. */
static __inline WIDE RightBesselI(int order, COMPLEX z)
{
    COMPLEX term = Complex(1.0, 0.0), sum = term, alternating = term;
    int k;
    if (Modulus(z) < 16.0) {
        for (k = 1; k < 40; k++) {
            term = Scale(0.25 / (k * (k + order)), Multiply(term, Multiply(z, z)));
            sum = Add(sum, term);
        }
        return Widen(order ? Multiply(sum, Scale(0.5, z)) : sum);
    }
    for (k = 1; k < 30; k++) {
        term = Scale((4.0 * order - (2.0 * k - 1.0) * (2.0 * k - 1.0)) / (8.0 * k), Divide(term, z));
        sum = Add(sum, term);
        alternating = Add(alternating, Scale(k % 2 ? -1.0 : 1.0, term));
    }
    if (z.Im != 0.0) {
        COMPLEX const turn = Complex(0.0, (z.Im > 0.0) == (order == 0) ? 1.0 : -1.0);
        alternating = Add(alternating, Multiply(Multiply(turn, sum), Narrow(Exp(Scale(-2.0, z)))));
    }
    return WideMultiply(Exp(z), Widen(Divide(alternating, Sqrt(Scale(2.0 * PI, z)))));
}

static __inline WIDE BesselI0(COMPLEX z) { return RightBesselI(0, Scale(Side(z), z)); }

static __inline WIDE BesselI1(COMPLEX z)
{
    return WideMultiply(Widen(Complex(Side(z), 0.0)), RightBesselI(1, Scale(Side(z), z)));
}

#endif

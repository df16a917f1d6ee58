/* Several components in one library, each with a distribution of time constants. Below, s = j omega. */
#include "GamryComponent.h"
#include "arithmetic.h"

/* Stands for a parameter of 0 where the slope there is infinite, so that derivatives stay finite. */
#define TINY 1e-100

/* The Havriliak-Negami relaxation, an arc that is flattened by a and skewed by b: Z = R / (1 + (s Tau)^a)^b.
 * b = 1 gives Cole-Cole, and a = 1 gives Cole-Davidson.
 */
static void HavriliakNegamiZ(bool const CalculateDerivatives, double const Frequency, double const *const pParam[],
                             COMPLEX *const pZ, COMPLEX *const pdZdP[])
{
    double const resistance = *pParam[0], tau = *pParam[1], a = *pParam[2], b = *pParam[3];
    double const omega = 2.0 * PI * Frequency;
    COMPLEX const turn = Polar(1.0, 0.5 * PI * a);
    double const size = pow(omega * tau, a);
    COMPLEX const power = Scale(size, turn);
    COMPLEX const base = Make(1.0 + power.Re, power.Im);
    COMPLEX const logBase = Make(0.5 * LogOnePlus(2.0 * power.Re + size * size), atan2(base.Im, base.Re));
    COMPLEX const arc = Polar(exp(-b * logBase.Re), -b * logBase.Im);

    *pZ = Scale(resistance, arc);
    if (CalculateDerivatives) {
        COMPLEX const byPower = Divide(Scale(-b, *pZ), base);
        double const sizeOverTau = tau > 0.0 ? size / tau : pow(omega * TINY, a) / TINY;

        *pdZdP[0] = arc;
        *pdZdP[1] = Multiply(byPower, Scale(a * sizeOverTau, turn));
        *pdZdP[2] = Multiply(byPower, Multiply(power, Make(log(omega * (tau > 0.0 ? tau : TINY)), 0.5 * PI)));
        *pdZdP[3] = Scale(-1.0, Multiply(*pZ, logBase));
    }
}

/* The Young impedance of a film whose conductivity decays exponentially with depth:
 * Z = p / (s Cy) ln((1 + s Tau exp(1/p)) / (1 + s Tau)).
 * p is the decay length as a share of the thickness, and Tau the time constant at the conducting face.
 */
static void YoungZ(bool const CalculateDerivatives, double const Frequency, double const *const pParam[],
                   COMPLEX *const pZ, COMPLEX *const pdZdP[])
{
    double const capacitance = *pParam[0], p = *pParam[2];
    double const omega = 2.0 * PI * Frequency;
    double const x = omega * *pParam[1];
    /* exp(1/p) overflows, so everything is written with its inverse, which is negligible long before the cap. */
    double const depth = 1.0 / AtLeast(1.0 / 300.0, p);
    double const decay = exp(-depth);
    COMPLEX const capacitor = Make(0.0, -1.0 / (omega * capacitance));
    COMPLEX const farFace = Make(decay, x);
    COMPLEX share, shareByP; /* Z as a share of the capacitor's impedance, and its derivative */

    if (x > decay) {
        double const v = decay / x;
        COMPLEX const excess = /* the logarithm less 1/p */
            Make(0.5 * (LogOnePlus(v * v) - LogOnePlus(1.0 / (x * x))), atan((1.0 - decay) / (v + x)));
        share = Make(1.0 + p * excess.Re, p * excess.Im);
        shareByP = Add(excess, Divide(Make(depth * decay, 0.0), farFace));
    } else {
        double const y = x / decay;
        COMPLEX const logarithm = Make(0.5 * (LogOnePlus(y * y) - LogOnePlus(x * x)), atan((y - x) / (1.0 + x * y)));
        share = Scale(p, logarithm);
        shareByP = Subtract(logarithm, Divide(Make(0.0, depth * x), farFace));
    }

    *pZ = Multiply(capacitor, share);
    if (CalculateDerivatives) {
        *pdZdP[0] = Scale(-1.0 / capacitance, *pZ);
        *pdZdP[1] = Divide(Make(p * (1.0 - decay) / capacitance, 0.0), Multiply(farFace, Make(1.0, x)));
        *pdZdP[2] = Multiply(capacitor, shareByP);
    }
}

/* g(u) = sqrt(u) coth(sqrt(u)), its derivative, and the intercept g - u g' of its tangent. */
static void PoreShape(COMPLEX u, COMPLEX *g, COMPLEX *slope, COMPLEX *intercept)
{
    COMPLEX const one = Make(1.0, 0.0);

    if (u.Re + fabs(u.Im) < 1.0) {
        /* Lambert's continued fraction 1 + u / (3 + u / (5 + ...)) loses no digits near 0. */
        COMPLEX tail = Make(21.0, 0.0);
        int odd;
        for (odd = 19; odd >= 3; odd -= 2)
            tail = Add(Make(odd, 0.0), Divide(u, tail));
        *g = Add(one, Divide(u, tail));
        *slope = Scale(0.5, Subtract(one, Divide(*g, tail)));
        *intercept = Subtract(*g, Multiply(u, *slope));
    } else {
        /* The echo from the pore's end only shrinks, where cosh and sinh would overflow. */
        COMPLEX const root = Root(u);
        COMPLEX const echo = root.Re < 300.0 ? Polar(exp(-2.0 * root.Re), -2.0 * root.Im) : Make(0.0, 0.0);
        COMPLEX const ratio = Divide(root, Subtract(one, echo));
        COMPLEX const uOverSinhSquared = Multiply(Multiply(Scale(4.0, echo), ratio), ratio);
        *g = Multiply(ratio, Add(one, echo));
        *slope = Divide(Subtract(*g, uOverSinhSquared), Scale(2.0, u));
        *intercept = Scale(0.5, Add(*g, uOverSinhSquared));
    }
}

/* De Levie's pore, closed at its end: Z = sqrt(Rp Zw) coth(sqrt(Rp / Zw)).
 * Rp is the electrolyte's resistance along the pore, and the wall Zw is Rct in parallel with Cdl.
 */
static void DeLevieZ(bool const CalculateDerivatives, double const Frequency, double const *const pParam[],
                     COMPLEX *const pZ, COMPLEX *const pdZdP[])
{
    double const pore = *pParam[0], transfer = *pParam[1];
    double const omega = 2.0 * PI * Frequency;
    double const susceptance = omega * *pParam[2];
    COMPLEX const arc = Divide(Make(1.0, 0.0), Make(1.0, susceptance * transfer));
    COMPLEX const wall = Scale(transfer, arc);
    COMPLEX g, byPore, byWall;

    PoreShape(Make(pore / AtLeast(TINY, transfer), pore * susceptance), &g, &byPore, &byWall);
    *pZ = Multiply(wall, g);
    if (CalculateDerivatives) {
        *pdZdP[0] = byPore;
        *pdZdP[1] = Multiply(byWall, Multiply(arc, arc));
        *pdZdP[2] = Multiply(Multiply(byWall, Make(0.0, -omega)), Multiply(wall, wall));
    }
}

/* Name, unit, unit per area, whether there is an upper limit, that limit, and the same for the lower. */
static PARAMETER R = {"R", "ohm", "ohm*cm^2", false, 0.0, true, 0.0};
static PARAMETER Tau = {"Tau", "sec", "sec", false, 0.0, true, 0.0}; /* shared by two components */
static PARAMETER Flattening = {"a", "", "", true, 1.0, true, 0.0};
static PARAMETER Skew = {"b", "", "", true, 1.0, true, 0.0};
static PARAMETER Cy = {"Cy", "F", "F/cm^2", false, 0.0, true, 0.0};
static PARAMETER Penetration = {"p", "", "", true, 1.0, true, 0.0};
static PARAMETER Rp = {"Rp", "ohm", "ohm*cm^2", false, 0.0, true, 0.0};
static PARAMETER Rct = {"Rct", "ohm", "ohm*cm^2", false, 0.0, true, 0.0};
static PARAMETER Cdl = {"Cdl", "F", "F/cm^2", false, 0.0, true, 0.0};

GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"HavriliakNegami", 4, HavriliakNegamiZ, {&R, &Tau, &Flattening, &Skew}, 102, false},
    {"Young", 3, YoungZ, {&Cy, &Tau, &Penetration}, 103, false},
    {"DeLevie", 3, DeLevieZ, {&Rp, &Rct, &Cdl}, 104, false},
    GAMRY_END_OF_COMPONENTS
};

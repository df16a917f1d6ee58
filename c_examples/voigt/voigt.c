/* A resistor in parallel with a capacitor, given by its time constant: Z = Rv / (1 + j omega Tau). */
#include "GamryComponent.h"

/* Name, unit, unit per area; no upper limit; a lower limit of 0. */
static PARAMETER Rv = {"Rv", "ohm", "ohm*cm^2", false, 0.0, true, 0.0};
static PARAMETER Tau = {"Tau", "sec", "sec", false, 0.0, true, 0.0};

static void VoigtZ(bool const CalculateDerivatives, double const Frequency, double const *const pParam[],
                   COMPLEX *const pZ, COMPLEX *const pdZdP[])
{
    double const resistance = *pParam[0];
    double const omega = 2.0 * PI * Frequency;
    double const x = omega * *pParam[1];

    /* The arc 1 / (1 + j x) takes the only division. Z and both derivatives are products of it. */
    double const re = 1.0 / (1.0 + x * x);
    double const im = -x * re;

    pZ->Re = resistance * re;
    pZ->Im = resistance * im;
    if (CalculateDerivatives) {
        double const scale = omega * resistance;

        /* dZ/dRv = arc */
        pdZdP[0]->Re = re;
        pdZdP[0]->Im = im;
        /* dZ/dTau = -j omega Rv arc^2 */
        pdZdP[1]->Re = scale * 2.0 * re * im;
        pdZdP[1]->Im = scale * (im * im - re * re);
    }
}

/* Name, number of parameters, function, parameters, picture, whether the host must estimate the derivatives. */
GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"Voigt", 2, VoigtZ, {&Rv, &Tau}, 101, false},
    GAMRY_END_OF_COMPONENTS
};

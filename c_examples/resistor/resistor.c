/* The smallest library: Z = R. */
#include "GamryComponent.h"

/* Name, unit, unit per area; no upper limit; a lower limit of 0. */
static PARAMETER R = {"R", "ohm", "ohm*cm^2", false, 0.0, true, 0.0};

static void ResistorZ(bool const CalculateDerivatives, double const Frequency, double const *const pParam[],
                      COMPLEX *const pZ, COMPLEX *const pdZdP[])
{
    (void)Frequency;
    pZ->Re = *pParam[0];
    pZ->Im = 0.0;
    if (CalculateDerivatives) {
        pdZdP[0]->Re = 1.0;
        pdZdP[0]->Im = 0.0;
    }
}

/* Name, number of parameters, function, parameters, picture, whether the host must estimate the derivatives. */
GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"Resistor", 1, ResistorZ, {&R}, 100, false},
    GAMRY_END_OF_COMPONENTS
};

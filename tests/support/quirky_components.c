/* Arcs, Z = R / (1 + j omega Tau), each with one of the habits that libraries in the field have. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include "GamryComponent.h"

static PARAMETER R = {"R", "ohm", "ohm*cm^2", false, 0, true, 0}, Tau = {"Tau", "sec", "sec", false, 0, true, 0};
static PARAMETER AnyR = {"R", "", "", false, 0, false, 0}, Blank = {"T", "", "", false, 0, true, 0};

#define CALCZ_OF(name) \
    static void name(bool const d, double const f, double const *const p[], COMPLEX *const z, COMPLEX *const dz[])

CALCZ_OF(sound) {
    double w = 2 * PI * f, x = w * *p[1], re = 1 / (1 + x * x), im = -x * re;
    z->Re = *p[0] * re, z->Im = *p[0] * im;
    if (!d) return;
    dz[0]->Re = re, dz[0]->Im = im;
    dz[1]->Re = 2 * w * *p[0] * re * im, dz[1]->Im = w * *p[0] * (im * im - re * re);
}
CALCZ_OF(unwritten) { (void)d; sound(false, f, p, z, dz); }
CALCZ_OF(factor) { sound(d, f, p, z, dz); dz[1]->Re /= 2 * PI, dz[1]->Im /= 2 * PI; }
CALCZ_OF(slightly) { sound(d, f, p, z, dz); dz[1]->Re *= 1.01, dz[1]->Im *= 1.01; }
CALCZ_OF(late) { (*p[0] > 500 ? factor : sound)(d, f, p, z, dz); }
CALCZ_OF(undefined) { sound(d, f, p, z, dz); if (*p[1] > 0.01 || *p[0] < 50) z->Re = NAN; }
CALCZ_OF(never) { sound(d, f, p, z, dz); z->Im = NAN; }
CALCZ_OF(micro) { double tau = *p[1] * 1e-6; double const *q[2] = {p[0], &tau}; (void)d; sound(false, f, q, z, dz); }
CALCZ_OF(scribbler) { sound(d, f, p, z, dz); *(double *)p[0] *= 2; }
CALCZ_OF(rounder) { sound(d, f, p, z, dz); fesetround(FE_UPWARD); }
CALCZ_OF(chatty) { sound(d, f, p, z, dz); if (f > 9e4) puts("debugging"), fflush(stdout); }
CALCZ_OF(crasher) { sound(d, f, p, z, dz); if (f < 1e-3 && f > 9e-4) *(volatile int *)8 = 1; }
CALCZ_OF(hanger) { volatile int forever = 1; sound(d, f, p, z, dz); while (forever) {} }
CALCZ_OF(shy) { if (d) *(volatile int *)8 = 1; sound(d, f, p, z, dz); }
CALCZ_OF(slow) { for (volatile int i = 0; i < 100000; i++) {} sound(d, f, p, z, dz); }
CALCZ_OF(stateful) {
    static volatile double kept[2];
    double own[2];
    double const *q[2] = {own, own + 1};
    kept[0] = *p[0], kept[1] = *p[1];
    for (volatile int i = 0; i < 20; i++) {}
    own[0] = kept[0], own[1] = kept[1];
    sound(d, f, q, z, dz);
}

GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"Sound", 2, sound, {&R, &Tau}, 0, false},
    {"Unwritten", 2, unwritten, {&R, &Tau}, 0, false},
    {"Factor", 2, factor, {&R, &Tau}, 0, false},
    {"Slightly", 2, slightly, {&R, &Tau}, 0, false},
    {"Late", 2, late, {&R, &Tau}, 0, false},
    {"Shy", 2, shy, {&R, &Tau}, 0, true},
    {"Undefined", 2, undefined, {&R, &Tau}, 0, false},
    {"Never", 2, never, {&R, &Tau}, 0, false},
    {"Micro", 2, micro, {&AnyR, &Blank}, 0, true},
    {"Signed", 2, sound, {&AnyR, &Blank}, 0, false},
    {"Scribbler", 2, scribbler, {&R, &Tau}, 0, false},
    {"Rounder", 2, rounder, {&R, &Tau}, 0, false},
    {"Chatty", 2, chatty, {&R, &Tau}, 0, false},
    {"Crasher", 2, crasher, {&R, &Tau}, 0, false},
    {"Hanger", 2, hanger, {&R, &Tau}, 0, false},
    {"Slow", 2, slow, {&R, &Tau}, 0, false},
    {"Stateful", 2, stateful, {&R, &Tau}, 0, false},
    GAMRY_END_OF_COMPONENTS
};

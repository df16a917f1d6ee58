"""C sources of small libraries, and headers with other constants than ours."""

from support.compilers import compile_library


def foreign_header(name=31, parameter=7, label=15, most=8, bool_size=1, packing=8, convention=""):
    """A header such as a vendor might have written: the documented fields and nothing of ours."""
    return f"""
#pragma once
#define COMPONENT_NAME_LENGTH {name}
#define PARAM_NAME_LENGTH     {parameter}
#define LABEL_LENGTH          ({label})  // in characters
#define MAX_PARAM_PER_COMP    {most}
#define PI 3.14159265358979323846
#ifndef _WIN32
#define __declspec(x)
#endif
#ifndef __cplusplus
typedef {"int" if bool_size == 4 else "unsigned char"} bool;
enum {{ false, true }};
#endif
#pragma pack(push, {packing})
typedef struct {{ double Re; double Im; }} COMPLEX;
typedef void ({convention} *CALCZ)(bool const, double const, double const *const[], COMPLEX *const, COMPLEX *const[]);
typedef struct {{
    char Name[PARAM_NAME_LENGTH + 1], Unit[LABEL_LENGTH + 1], UnitNorm[LABEL_LENGTH + 1];
    bool UpperLimitTest; double UpperLimitValue;
    bool LowerLimitTest; double LowerLimitValue;
}} PARAMETER;
typedef struct {{
    char Name[COMPONENT_NAME_LENGTH + 1];
    int ParameterCount;
    CALCZ CalcZ;
    PARAMETER *pParameters[MAX_PARAM_PER_COMP];
    int ImageID;
    bool EstimateDerivative;
}} COMPONENT;
#pragma pack(pop)
"""


OHM = '{"R", "ohm", "ohm*cm^2", false, 0.0, true, 0.0}'


def source(entries='{"Part", 1, Z, {&P}, 100, false}, {0}', *, parameter=OHM, z="*p[0]", before="", after=""):
    """A library with the parameter `P` and the function `Z`, whose impedance is the real expression `z`."""
    return f"""
#include "GamryComponent.h"
{before}
PARAMETER P = {parameter};
static void Z(bool const wanted, double const f, double const *const p[], COMPLEX *const z, COMPLEX *const d[])
{{
    z->Re = {z}; z->Im = 0;
    if (wanted) {{ d[0]->Re = 1; d[0]->Im = 0; }}
}}
__declspec(dllexport) COMPONENT UserDefinedComponentLib[] = {{ {entries} }};
{after}
"""


def part(output, name="Part", toolchain="gcc", *, z="*p[0]", before="", **options):
    """Builds a library of one component with one parameter."""
    text = source(f'{{"{name}", 1, Z, {{&P}}, 100, false}}, {{0}}', z=z, before=before)
    return compile_library(text, output, toolchain, **options)


def resistance(component, value=1.0):
    return component.impedance([1.0], [value])[0].real

// The instruction sets that get kernels. Include this before any Highway header.
#pragma once

// SSE is too narrow to beat scalar code on 64-bit keys, and SVE's vector length is unknown at
// compile time. The last two targets stand for our scalar kernels.
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
#define HWY_COMPILE_ALL_ATTAINABLE

#include <hwy/detect_targets.h>

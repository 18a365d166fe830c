/* Find the instruction sets that both the CPU and the operating system support. */
#include "kernels.h"

extern const wf_kernels wf_kernels_portable, wf_kernels_avx2, wf_kernels_avx512,
    wf_kernels_neon;

#ifdef WF_X86
#if defined(_MSC_VER) && !defined(__clang__)
static void cpuid(int leaf, unsigned out[4]) { __cpuidex((int *)out, leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(int leaf, unsigned out[4])
{
    __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3]);
}

static unsigned saved_registers(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

enum {
    FMA = 1 << 12, POPCNT = 1 << 23, OSXSAVE = 1 << 27, AVX = 1 << 28, /* leaf 1, ECX */
    AVX2 = 1 << 5, AVX512F = 1 << 16,                                  /* leaf 7, EBX */
    YMM_STATE = 0x06, ZMM_STATE = 0xE6                                 /* XCR0 */
};

static int has(unsigned flags, unsigned wanted) { return (flags & wanted) == wanted; }

static int add_x86_levels(const wf_kernels **levels)
{
    unsigned highest[4], basic[4], extended[4];
    int count = 0;
    cpuid(0, highest);
    cpuid(1, basic);
    if (highest[0] < 7 || !has(basic[2], FMA | POPCNT | OSXSAVE | AVX))
        return 0;
    cpuid(7, extended);
#ifndef __APPLE__ /* macOS before 12.2 corrupts the AVX-512 mask registers on a signal. */
    if (has(extended[1], AVX2 | AVX512F) && has(saved_registers(), ZMM_STATE))
        levels[count++] = &wf_kernels_avx512;
#endif
    if (has(extended[1], AVX2) && has(saved_registers(), YMM_STATE))
        levels[count++] = &wf_kernels_avx2;
    return count;
}
#endif

int wf_usable_kernels(const wf_kernels *levels[WF_MAX_LEVELS])
{
    int count = 0;
#if defined(WF_X86)
    count = add_x86_levels(levels);
#elif defined(WF_ARM)
    levels[count++] = &wf_kernels_neon;
#endif
    levels[count++] = &wf_kernels_portable;
    return count;
}

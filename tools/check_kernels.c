/* Check every kernel that this CPU can run against plain C, at every short length.
 *
 * It needs no Python, so it can be built for another architecture and run under an
 * emulator. It prints the levels that it checked.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

enum { ORDER = WF_MAX_ORDER, BITS = 4, FIRST = (1023 - 8) << BITS, BINS = 16 << BITS };

static const char *level;
static int failures;

static void expect(const char *kernel, ptrdiff_t n, double found, long double wanted,
                   long double size)
{
    if (!(fabsl(found - wanted) <= 2e-14L * size) && failures++ < 20)
        printf("%s %s, n = %td: %.17g, not %.17Lg\n", level, kernel, n, found, wanted);
}

static long double legendre(int j, long double x)
{
    long double before = 0, now = 1;
    for (int i = 0; i < j; i++) {
        long double next = ((2 * i + 1) * x * now - i * before) / (i + 1);
        before = now, now = next;
    }
    return now;
}

static void check_screening(const wf_kernels *simd, const double *v, ptrdiff_t n)
{
    double least, greatest, low = v[0], high = v[0], spoilt[WF_TILE];
    double above[WF_TILE + WF_SLACK], rest[WF_TILE + WF_SLACK];
    for (ptrdiff_t i = 0; i < n; i++)
        low = fmin(low, v[i]), high = fmax(high, v[i]);
    expect("extent", n, simd->extent(v, n, &least, &greatest), 1, 0);
    expect("extent", n, least, low, 0);
    expect("extent", n, greatest, high, 0);

    memcpy(spoilt, v, (size_t)n * sizeof *v);
    spoilt[n / 3] = HUGE_VAL, spoilt[n / 2] = NAN;
    expect("extent", n, simd->extent(spoilt, n, &least, &greatest), 0, 0);
    ptrdiff_t count = simd->partition(spoilt, n, 3, above, rest), kept = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double moved = isfinite(spoilt[i]) && spoilt[i] > 3 ? above[kept++] : rest[i - kept];
        expect("partition", n, memcmp(&moved, spoilt + i, sizeof moved), 0, 0);
    }
    expect("partition", n, (double)count, kept, 0);
}

static void check_maps(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double x[WF_TILE], y[WF_TILE], l[ORDER + 1];
    simd->log(v, n, 2, -1, y, v);
    for (ptrdiff_t i = 0; i < n; i++)
        expect("log", n, y[i], -logl(v[i] / 4.0L), 0.1);
    simd->decay(v, w, n, 1, y);
    for (ptrdiff_t i = 0; i < n; i++)
        expect("decay", n, y[i], (w ? w[i] : 1) * expl(1.0L - v[i]), y[i]);
    for (int j = 0; j <= ORDER; j++)
        l[j] = 1.0 / (j + 1);
    for (ptrdiff_t i = 0; i < n; i++)
        x[i] = v[i] / 8 - 1;
    simd->legendre_series(x, n, l, ORDER, y);
    for (ptrdiff_t i = 0; i < n; i++) {
        long double series = 0;
        for (int j = 0; j <= ORDER; j++)
            series += l[j] * legendre(j, x[i]);
        expect("legendre_series", n, y[i], series, 1);
    }
}

static void check_sums(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double powers[4] = {0}, series[ORDER + 1] = {0}, tilted[WF_TERMS + 1] = {0};
    simd->power_sums(v, w, n, 8, 0.125, powers);
    simd->legendre_sums(v, w, n, 8, 0.125, ORDER, series);
    simd->tilted_sums(v, w, n, 0.5, 16, 14, tilted);
    for (int j = 0; j <= ORDER; j++) {
        long double power = 0, polynomial = 0, tilt = 0, size = 0;
        for (ptrdiff_t i = 0; i < n; i++) {
            long double weight = w ? w[i] : 1, x = v[i] / 8.0L - 1;
            long double term = expl((v[i] - 16.0L) / 2) * powl(v[i] - 14.0L, j);
            term = weight * (j == WF_TERMS ? v[i] - 16.0L : term);
            power += weight * powl(x, j), polynomial += weight * legendre(j, x);
            tilt += term, size += fabsl(term);
        }
        if (j < 4)
            expect("power_sums", n, powers[j], power, n);
        expect("legendre_sums", n, series[j], polynomial, n);
        if (j <= WF_TERMS)
            expect("tilted_sums", n, tilted[j], tilt, size);
    }
}

static void check_bins(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double table[4 * BINS] = {0};
    long double wanted[4 * BINS] = {0};
    simd->bin(v, w, n, BITS, FIRST, table, v);
    for (ptrdiff_t i = 0; i < n; i++) {
        int exponent;
        double mantissa = 2 * frexp(v[i], &exponent) - 1;
        int part = (int)(mantissa * (1 << BITS)), key = ((exponent + 1022) << BITS) + part;
        for (int j = 0; j < 4; j++)
            wanted[4 * (key - FIRST) + j] +=
                (w ? w[i] : 1) * powl(mantissa - (part + 0.5L) / (1 << BITS), j);
    }
    for (int i = 0; i < 4 * BINS; i++)
        expect("bin", n, table[i], wanted[i], wanted[i - i % 4] * powl(0.04L, i % 4));
}

int main(void)
{
    const wf_kernels *levels[WF_MAX_LEVELS];
    double v[WF_TILE + 1], w[WF_TILE];
    for (int i = 0; i <= WF_TILE; i++) {
        v[i] = 0.05 + 15.9 * rand() / RAND_MAX;
        w[i % WF_TILE] = 0.5 + (double)rand() / RAND_MAX;
    }
    for (int count = wf_usable_kernels(levels), i = 0; i < count; i++) {
        level = levels[i]->name;
        for (ptrdiff_t n = 1; n <= WF_TILE; n += n < 72 ? 1 : 220)
            for (int weighted = 0; weighted < 2; weighted++) {
                check_screening(levels[i], v + weighted, n);
                check_maps(levels[i], v + weighted, weighted ? w : NULL, n);
                check_sums(levels[i], v + weighted, weighted ? w : NULL, n);
                check_bins(levels[i], v + weighted, weighted ? w : NULL, n);
            }
        printf(i + 1 < count ? "%s " : "%s\n", level);
    }
    return failures != 0;
}

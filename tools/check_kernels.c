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
    float singles[WF_TILE];
    for (ptrdiff_t i = 0; i < n; i++)
        singles[i] = (float)v[i];
    double zeros, gaps;
    expect("widen", n, simd->widen(singles, n, above, &least, &greatest), 1, 0);
    expect("widen", n, least == (float)low && greatest == (float)high, 1, 0);
    for (ptrdiff_t i = 0; i < n; i++)
        expect("widen", n, above[i], singles[i], 0);
    expect("zeros_and_gaps", n, simd->zeros_and_gaps(v, n, &zeros, &gaps), 0, 0);
    for (ptrdiff_t i = 0; i < n; i++)
        spoilt[i] = i % 3 ? 0 : NAN;
    expect("zeros_and_gaps", n, simd->zeros_and_gaps(spoilt, n, &zeros, &gaps), 1, 0);
    expect("zeros_and_gaps", n, gaps, (n + 2) / 3, 0);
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
    simd->moment_sums(v, w, n, 8, 0.125, powers);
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
            expect("moment_sums", n, powers[j], power, n);
        expect("legendre_sums", n, series[j], polynomial, n);
        if (j <= WF_TERMS)
            expect("tilted_sums", n, tilted[j], tilt, size);
    }
    double few[WF_TERMS + 1] = {0}, all[WF_TERMS + 1] = {0};
    simd->likelihood_sums(v, w, n, 0.5, 16, few);
    simd->tilted_sums(v, w, n, 0.5, 16, 16, all);
    for (int j = 0; j <= WF_TERMS; j = j == 2 ? WF_TERMS : j + 1)
        expect("likelihood_sums", n, few[j], all[j], fabs(all[j]));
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

static void check_powers(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double sums[WF_SUMS][WF_LANES] = {{0}}, seen[3][WF_LANES];
    n -= n % WF_LANES;
    simd->power_sums(v, w, n / WF_LANES, WF_LANES, 1, sums[0], seen[0]);
    for (int lane = 0; lane < WF_LANES; lane++)
        for (int j = 0; j < WF_SUMS; j++) {
            long double sum = 0, size = 0, count = 0;
            int is_power = j < 4 * WF_POWERS;
            for (ptrdiff_t i = lane; i < n; i += WF_LANES) {
                long double term = (v[i] > 1) * (w ? w[i] : 1) *
                                   powl(v[i], is_power ? WF_POWER[j / 4] : 0);
                sum += term * powl(logl(v[i]), is_power ? j % 4 : WF_SUMS - 1 - j);
                size += term * 20, count += v[i] > 1;
            }
            expect("power_sums", n, sums[j][lane], sum, size);
            expect("power_sums", n, seen[0][lane], count, 0);
        }
}

/* Each lane as a series: summed side by side and flushed, or scattered a value at a time. */
static void check_scattered_powers(const wf_kernels *simd, const double *v, const double *w,
                                   ptrdiff_t n)
{
    double lanes[WF_SUMS * WF_LANES] = {0}, seen[3 * WF_LANES];
    double flushed[WF_LANES * WF_SUMS] = {0}, scattered[WF_LANES * WF_SUMS] = {0};
    double padded[WF_TILE] = {0};
    int32_t places[WF_TILE];
    for (ptrdiff_t i = 0; i < n; i++)
        padded[i] = v[i], places[i] = (int32_t)(i % WF_LANES);
    simd->power_sums(padded, w, (n + WF_LANES - 1) / WF_LANES, WF_LANES, 0, lanes, seen);
    simd->flush_power_sums(lanes, flushed);
    simd->scatter_power_sums(padded, w, places, n, scattered, scattered);
    for (int i = 0; i < WF_LANES * WF_SUMS; i++) {
        int j = i % WF_SUMS;
        double size = flushed[i - j + (j < 4 * WF_POWERS ? j - j % 4 : WF_SUMS - 1)];
        expect("scatter_power_sums", n, scattered[i], flushed[i], 20 * size);
        expect("flush_power_sums", n, lanes[i], 0, 0);
    }
}

static void check_split_lanes(const wf_kernels *simd, const double *v, const double *w,
                              ptrdiff_t n)
{
    const double pivots[WF_LANES] = {0, 2, 4, 6, 8, 10, 12, 99};
    double out[6][WF_LANES], seen[3][WF_LANES];
    simd->split_lanes(v, w, n / WF_LANES, WF_LANES, 1, pivots, out[0], seen[0]);
    for (int lane = 0; lane < WF_LANES; lane++) {
        double kept[WF_DEPTH], weights[WF_DEPTH], wanted[6];
        ptrdiff_t count = 0;
        for (ptrdiff_t i = lane; i < n - n % WF_LANES; i += WF_LANES) {
            kept[count] = v[i], weights[count] = w ? w[i] : 1;
            count += v[i] > 1;
        }
        simd->split(kept, weights, count, pivots[lane], wanted);
        expect("split_lanes", n, seen[0][lane], count, 0);
        for (int j = 0; j < 6; j++)
            if (out[j][lane] != wanted[j]) /* both may be infinite */
                expect("split_lanes", n, out[j][lane], wanted[j], fmin(wanted[j], 1e6));
    }
}

/* Three series that range from 1 to 15, with nothing yet between 6 and 7. */
static void check_usual(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double ranges[3 * WF_RANGE_STEP] = {0}, splits[3 * WF_SPLIT_STEP] = {0};
    long double wanted[3][3] = {{0}};
    int32_t places[WF_TILE], unusual[WF_TILE];
    for (int place = 0; place < 3; place++) {
        ranges[place * WF_RANGE_STEP + 2] = 1, ranges[place * WF_RANGE_STEP + 3] = 15;
        splits[place * WF_SPLIT_STEP + 2] = 6, splits[place * WF_SPLIT_STEP + 4] = 7;
    }
    for (ptrdiff_t i = 0; i < n; i++)
        places[i] = (int32_t)(i % 3);
    ptrdiff_t count = simd->scatter_usual(v, w, places, n, ranges, splits, 0, unusual);
    for (ptrdiff_t i = 0, next = 0; i < n; i++) {
        int is_listed = next < count && unusual[next] == i;
        int is_unusual = v[i] < 1 || v[i] > 15 || (v[i] >= 6 && v[i] <= 7);
        if (is_unusual || i < n - n % WF_LANES)
            expect("scatter_usual", n, is_listed, is_unusual, 0);
        next += is_listed;
        if (!is_listed) {
            wanted[i % 3][0] += 1;
            wanted[i % 3][v[i] > 7 ? 1 : 2] += (w ? w[i] : 1) * powl(v[i], v[i] > 7 ? 0 : 3);
        }
    }
    for (int place = 0; place < 3; place++) {
        const double *split = splits + place * WF_SPLIT_STEP;
        expect("scatter_usual", n, ranges[place * WF_RANGE_STEP], wanted[place][0], 0);
        expect("scatter_usual", n, split[0], wanted[place][1], wanted[place][1]);
        expect("scatter_usual", n, split[1], wanted[place][2], wanted[place][2]);
    }
}

/* Eleven columns of packed components, in both memory orders, with a fill and a mask. */
static void check_gather(const wf_kernels *simd, const double *v, ptrdiff_t n, int by_row)
{
    enum { LANES = 11 };
    static int16_t stored[2][LANES * WF_TILE];
    static float single[LANES * WF_TILE];
    static char mask[LANES * WF_TILE];
    static double tiles[2][LANES * WF_PITCH];
    const double fill = -7;
    const wf_coding packed = {0.5, 1, -900, 700, &fill, 1, fill, 1}, none = {0};
    const ptrdiff_t down = by_row ? LANES : 1, across = by_row ? 1 : n;
    for (ptrdiff_t i = 0; i < LANES * n; i++) {
        stored[0][i] = i % 13 ? (int16_t)(100 * v[i % n] - 800) : -7;
        stored[1][i] = (int16_t)(i % 500), single[i] = (float)v[i % n], mask[i] = i % 5 == 0;
    }
    wf_matrix east = {WF_INT16, (char *)stored[0], 2 * down, 2 * across, packed}, north = east;
    wf_matrix floats = {WF_FLOAT32, (char *)single, 4 * down, 4 * across, none};
    wf_matrix hidden = {WF_MASK, mask, down, across, none};
    north.data = (char *)stored[1];
    simd->gather(&east, &north, n, LANES, WF_PITCH, tiles[0]);
    simd->gather(&floats, NULL, n, LANES, WF_PITCH, tiles[1]);
    simd->gather(&hidden, NULL, n, LANES, WF_PITCH, tiles[1]);
    for (ptrdiff_t lane = 0; lane < LANES; lane++)
        for (ptrdiff_t row = 0; row < n; row++) {
            ptrdiff_t i = row * down + lane * across, place = lane * WF_PITCH + row;
            long double speed = hypotl(stored[0][i] / 2.0L + 1, stored[1][i] / 2.0L + 1);
            if (stored[0][i] == -7 || stored[0][i] > 700)
                expect("gather", n, isnan(tiles[0][place]) != 0, 1, 0);
            else
                expect("gather", n, tiles[0][place], speed, speed / 50);
            expect("gather", n, isnan(tiles[1][place]) ? -1 : tiles[1][place],
                   mask[i] ? -1 : single[i], 0);
        }
}

static void check_sectors(const wf_kernels *simd, const double *v, const double *w, ptrdiff_t n)
{
    double east[WF_PITCH] = {0}, north[WF_PITCH] = {0}, out[6];
    const wf_compass compass = {12, 10, 2, 0, 0};
    long double above = 0, lower = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        east[i] = v[i] - 8, north[i] = v[n - 1 - i] * 0.9 - 7;
        above += v[i] > 6 ? (w ? w[i] : 1) : 0, lower = v[i] <= 6 ? fmaxl(lower, v[i]) : lower;
    }
    const double degree = acos(-1) / 180, first_edge = (10 - 15 - 1e-9) * degree;
    wf_edges edges = {6, sin(first_edge), cos(first_edge), {0}};
    double speeds[WF_PITCH], sectors[WF_PITCH];
    for (int j = 1; j < edges.half; j++)
        edges.cotangents[j] = 1 / tan(30 * j * degree);
    memcpy(speeds, east, sizeof east);
    memcpy(sectors, north, sizeof north);
    simd->components_to_sectors(speeds, sectors, n, &edges, 2);
    simd->to_polar(east, north, n);
    simd->to_sectors(east, north, NULL, n, &compass);
    for (ptrdiff_t i = 0; i < n; i++) {
        long double x = v[i] - 8, y = v[n - 1 - i] * 0.9 - 7;
        long double degrees = 180 + atan2l(x, y) * 180 / acosl(-1) + 365 + 1e-9L;
        expect("to_polar", n, east[i], hypotl(x, y), 1);
        expect("to_sectors", n, north[i], east[i] > 2 ? fmodl(degrees / 30, 12) : 13, 10);
        expect("components_to_sectors", n, speeds[i], east[i], 0);
        expect("components_to_sectors", n, sectors[i], floor(north[i]), 0);
    }
    simd->split(v, w, n, 6, out);
    expect("split", n, out[0], above, above);
    expect("split", n, out[2], lower, 0);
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
                check_gather(levels[i], v, n, weighted);
                check_powers(levels[i], v + weighted, weighted ? w : NULL, n);
                check_scattered_powers(levels[i], v + weighted, weighted ? w : NULL, n);
                check_split_lanes(levels[i], v + weighted, weighted ? w : NULL, n);
                check_usual(levels[i], v + weighted, weighted ? w : NULL, n);
                check_sectors(levels[i], v, weighted ? w : NULL, n);
                check_bins(levels[i], v + weighted, weighted ? w : NULL, n);
            }
        printf(i + 1 < count ? "%s " : "%s\n", level);
    }
    return failures != 0;
}

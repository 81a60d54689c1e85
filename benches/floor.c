/* The least that a simulated second of the paper's network can cost on two cores: reading each
   spike's synapses without using them, and making the random words without using them. */
#define _GNU_SOURCE
#include <omp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

typedef uint32_t Lanes __attribute__((vector_size(64)));
/* A core's half of one source: 500 synapses of 3.25 bytes. */
enum { SOURCES = 10000, ROW_LINES = 26, SPIKES = 2500000, DRAWS = 1000000000, AHEAD = 8 };
static volatile uint32_t sink;

static void read_rows(const Lanes *table) {
    Lanes sum = {0};
    uint32_t state = 1, upcoming[AHEAD] = {0};
    for (int spike = 0; spike < SPIKES; spike++) {
        const Lanes *row = table + upcoming[spike % AHEAD] * ROW_LINES;
        state = state * 1664525 + 1013904223;
        const Lanes *later = table + (upcoming[spike % AHEAD] = (state >> 8) % SOURCES) * ROW_LINES;
        for (int line = 0; line < ROW_LINES; line++) {
            __builtin_prefetch(later + line);
            sum += row[line];
        }
    }
    sink = sum[0];
}

static void draw(const Lanes *seed) {
    Lanes sum = {0}, s[2][4];
    memcpy(s, seed, sizeof s);
    for (int done = 0; done < DRAWS; done += 32)
        for (int k = 0; k < 2; k++) {
            Lanes a = s[k][0], b = s[k][1], c = s[k][2], d = s[k][3];
            sum ^= ((a + d) << 7 | (a + d) >> 25) + a;
            s[k][0] = a ^ d ^ b, s[k][1] = a ^ b ^ c, s[k][2] = c ^ a ^ b << 9;
            s[k][3] = (d ^ b) << 11 | (d ^ b) >> 21;
        }
    sink = sum[0];
}

int main(void) {
    size_t bytes = 16 << 20;
    Lanes *tables[2];
    for (int core = 0; core < 2; core++) {
        tables[core] = aligned_alloc(2 << 20, bytes);
        madvise(tables[core], bytes, MADV_HUGEPAGE);
        memset(tables[core], 1 + core, bytes);
    }
    double start = omp_get_wtime();
#pragma omp parallel num_threads(2)
    read_rows(tables[omp_get_thread_num()]);
    double middle = omp_get_wtime();
#pragma omp parallel num_threads(2)
    draw(tables[omp_get_thread_num()]);
    double end = omp_get_wtime();
    printf("{\"events\": %g, \"draws\": %g}\n", 1000.0 * SPIKES / (middle - start), 2.0 * DRAWS / (end - middle));
}

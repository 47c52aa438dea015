/* The midpoint step of daphnia-debtox over bare columns: no births, deaths or collectors. */
#include <stddef.h>

typedef struct {
    double growth_rate, investment, puberty, reproduction, background, food, outside;
    double elimination, effect_threshold, tolerance, survival_threshold, killing_rate, step;
} Values;

static inline double positive(double value) { return value > 0 ? value : 0; }

void advance(size_t animals, size_t steps, const Values *given, double *restrict length, double *restrict internal,
             double *restrict eggs, double *restrict allowance) {
    const Values p = *given;
    const double rate = p.growth_rate * (1 + p.investment) / (p.food + p.investment), strength = 1 / p.tolerance;
    const double cube = p.puberty * p.puberty * p.puberty, fertility = p.reproduction / (1 - cube);
    const double fed = p.food / (p.food + p.investment);
    for (size_t step = 0; step < steps; step++)
        for (size_t i = 0; i < animals; i++) {
            double l = length[i], c = internal[i];
            double left = positive(1 - positive(c - p.effect_threshold) * strength);
            double growth = rate * positive(p.food * left - l);
            c += p.step / 2 * (p.elimination * (p.outside - c) - 3 * c * growth) / l;
            l += p.step / 2 * growth;
            left = positive(1 - positive(c - p.effect_threshold) * strength);
            growth = rate * positive(p.food * left - l);
            length[i] += p.step * growth;
            internal[i] += p.step * (p.elimination * (p.outside - c) - 3 * c * growth) / l;
            double young = fertility * positive((p.investment + l) * fed * l * l - cube) * left * left * left;
            eggs[i] += p.step * (l >= p.puberty ? young : 0);
            allowance[i] -= p.step * (p.background + p.killing_rate * positive(c - p.survival_threshold));
        }
}

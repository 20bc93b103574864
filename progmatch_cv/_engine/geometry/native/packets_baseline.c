/* SSE2 or NEON, which every 64-bit CPU of their kind has, or else plain C. */
#define LANES 4
#define TARGET
#include "lanes.h"

#include "nearest_points.h"
#include "affine_fit.h"
#include "affine_ransac.h"
#include "edge_costs.h"
#include "guides.h"

static const pm_packets baseline = {find_nearest, fit_affine, ransac_affine, add_edge_costs, find_guides, price_offers};
extern const pm_packets pm_packets_avx2;

const pm_packets *pm_choose_packets(int has_avx2) {
#ifdef PM_X86
    if (has_avx2) return &pm_packets_avx2;
#endif
    (void)has_avx2;
    return &baseline;
}

#include "platform.h"
#ifdef PM_X86
#define LANES 8
#define TARGET PM_TARGET("avx2")
#include "lanes.h"

#include "nearest_points.h"
#include "affine_fit.h"
#include "affine_ransac.h"
#include "edge_costs.h"
#include "guides.h"

const pm_packets pm_packets_avx2 = {find_nearest, fit_affine, ransac_affine, add_edge_costs, find_guides, price_offers};
#endif

"""Whether a region stays, and if not, why. It is a pure function of the region's measurements."""

cdef float TRACE = 1e-6  # This keeps a density above zero when no region follows the model.


cdef Verdict decide(const Region *region, const Peers *peers, Stage stage, const Tuning *t) noexcept nogil:
    cdef float needed = peers.needed if stage == MODELLED else t.grown_share * peers.needed if stage == GROWN else 0
    cdef float density
    if stage == UNPROVEN or region.evidence < needed:
        return TOO_LITTLE_EVIDENCE
    if peers.seeks_clones:  # Clones repeat by their nature, and lie among each other.
        return KEPT
    if needed and density_of(region) < peers.crowding * min(t.chance_density, t.faint_share * peers.best_density):
        return CHANCE_DENSITY
    if stage == MODELLED:
        density = min(t.own_density, t.modelled_density_share * peers.modelled_density + TRACE)
        return CONTRADICTS_MODEL if region.exclusive < t.exclusive_needed * needed + region.sites * density else KEPT
    if stage != SEEDED and region.exclusive < peers.strongest.exclusive:
        density = t.least_relative_density * density_of(&peers.strongest) * (t.copied - region.exclusive / region.evidence)
        if region.exclusive < t.exclusive_needed * needed + region.sites * max(<float>0, density):
            return NOT_EXCLUSIVE
    if max(region.covered_in_query, region.covered_in_train) > (t.young_overlap if stage == SEEDED else t.max_overlap) * region.sites:
        return AMONG_STRONGER
    return KEPT

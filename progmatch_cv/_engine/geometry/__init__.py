"""Points, frames and fits in the plane. It knows nothing of descriptors."""

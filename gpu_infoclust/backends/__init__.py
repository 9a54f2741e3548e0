"""Back ends: the places where entropies are computed, the CPU or CUDA."""

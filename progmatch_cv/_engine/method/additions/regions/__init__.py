"""Connected matches are measured and judged together."""

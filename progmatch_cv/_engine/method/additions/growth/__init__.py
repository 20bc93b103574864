"""New matches beside the present ones, and their verification."""

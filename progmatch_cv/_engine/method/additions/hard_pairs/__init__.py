"""The further searches of a pair that has little to show."""

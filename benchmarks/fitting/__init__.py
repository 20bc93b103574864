"""What fit_regions.py needs: pairs with known answers, and the fit of the networks."""

"""What every layer uses: arrays, errors, options, limits and tolerances."""

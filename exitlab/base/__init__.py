"""What every layer uses: errors, argument checks, array types, compilation and optional imports."""

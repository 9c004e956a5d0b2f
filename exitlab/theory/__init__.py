"""A link's rates by state evolution, its EXIT charts, and how far to trust them. Nothing here simulates."""

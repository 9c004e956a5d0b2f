"""State evolution and what is built on it. Nothing here simulates."""
